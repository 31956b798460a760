"""Sensor placement: choosing the series to measure, and recovering the others from them.

The training data is a tensor of series × samples × period, such as stations × days × hours. A
sample is one cycle, and its *anomaly* is its difference from the mean cycle. The Fourier transform
along the cycle gives one slice for each frequency f, and each slice has a covariance of the series:

    Sᶠ = Aᶠ·Aᶠᴴ                     Aᶠ holds the anomalies, as series × samples
    P  = Σ wᶠ·Sᶠ                    the real, *pooled* covariance, with Parseval's weights wᶠ
    Kᶠ = (1 − s)·Sᶠ + s·pᶠ·P        s is the *shrinkage*, and pᶠ = trace Sᶠ / trace P

With the anomalies y of the sensors, which are the rows r, all series are estimated by the ridge
regression

    Kᶠ[:, r] · (Kᶠ[r, r] + ridge·diag Kᶠ[r, r])⁻¹ · y

`select.select_sensors` takes a `SeriesSet` through these steps:

1. `options` checks the arguments, and `training` fills the gaps and removes the mean cycle.
2. `by_regression` picks the sensors with `greedy`, and fits the `regression` whose shrinkage and
   ridge do best in `cross_validation`. `by_interpolation` is the paper's method, as an alternative.
3. `cycle_choice` repeats that with two simpler models, whose samples are single times, and keeps
   the best. Their period is 1 in the formulas above, and their mean is constant or a smooth cycle.
4. `cross_validation` also gives the errors to expect on new data.

The result is a `model.SensorModel`. `recover` applies it to a new `SeriesSet`, with `matching` to
find the sensors there, and `drift` to warn of readings that are unlike the training data.

Once the gaps are filled, no matrix of series × series is formed, so time and memory are linear in
the size of the data.
"""
