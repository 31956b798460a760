"""Choosing the places to measure, and recovering the others from them.

Past readings are a tensor of places × samples × tubes, such as stations × days × hours. A sample is
one cycle, and its *anomaly* is what it differs by from the mean cycle. The Fourier transform along
the tubes gives one slice for each frequency f, and every slice has a covariance of the places:

    Sᶠ = Aᶠ·Aᶠᴴ                     Aᶠ holds the anomalies, as places × samples
    P  = Σ wᶠ·Sᶠ                    the real, *pooled* covariance, with Parseval's weights wᶠ
    Kᶠ = (1 − s)·Sᶠ + s·pᶠ·P        s is the *shrinkage*, and pᶠ = trace Sᶠ / trace P

With the anomalies y of the measured places r, the estimate of all places is the ridge regression

    Kᶠ[:, r] · (Kᶠ[r, r] + ridge·diag Kᶠ[r, r])⁻¹ · y

`choosing.choose_places` takes these steps:

1. `request` checks the arguments, and `past` fills gaps and takes out the mean cycle and the units.
2. `folds` holds out each stretch of the samples in turn.
3. `by_regression` tries settings on the folds, and learns with the best. It has `greedy` for the
   picks, `covariance` for K and `regression` for the estimate. `by_interpolation` is the paper's
   method, which can take its place.
4. `expected` turns the errors on the folds into those that the user is told.

The result is a `model.Model`, which recovers all places from new readings. It has `missing` for the
gaps in those, and `habits` to tell whether they are like the past ones. If an RMSE is to be
reached, `fewest` searches over the count.

No matrix of places × places is formed, so time and memory grow in step with the data.
"""
