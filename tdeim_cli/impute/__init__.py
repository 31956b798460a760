"""Filling the gaps of a tensor.

`filling.fill_gaps` serves `fill` and `select`. It tries a few models on known cells that it has set
aside, and blends them. docs/gaps.md describes the method. Its steps are:

1. Take out the units: `scales`. The result is called z, and has NaN in its gaps.
2. Set aside known cells in the shapes of the gaps: `aside`.
3. Fit a model of low tubal rank: `low_rank`, with `shrinkage`.
4. Krige, which is to give the gaps their likeliest values under a prior: `kriging`, with `bases`.
5. Learn that prior: `learning`, with `variances`. `kriged` joins steps 4 and 5, and `series` runs
   them once more for places.
6. Blend the models that `models` has fitted, which for places include `lines`: `blend`. `expected`
   turns the blend's error on the cells set aside into the error to expect.
7. Finish the models with all known cells, and put the units back: `filling`.

A *place* is a sensor or any other series, and is one row of the tensor. `known_cells` has the
means and differences that several steps take over the known cells.

`completion` serves the tubal CUR, and uses only the shrinkage.
"""
