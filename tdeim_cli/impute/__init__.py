"""Imputation: filling the gaps of a `SeriesSet`, and estimating the error in them.

`fill.impute` decides which gaps to fill, and arranges the data as a tensor. `estimate.fill_gaps`
then imputes that tensor, for both `fill` and `select`. docs/gaps.md describes its method:

1. `standardise` removes the units. The result is called z, and has NaN in its gaps.
2. `holdout` holds out known cells in the shapes of the real gaps.
3. `models` fits a few models to the other cells: a low-rank one, kriging, and for time series also
   linear interpolation. `kriging` has the solver, and `prior` its Gaussian prior.
4. `blend` finds the weighted mean of the models that has the least holdout error.
5. `estimate` derives the expected error from that, refits the models to all known cells, blends
   them and restores the units.

Time series are the rows of a tensor of series × cycles × period. `known_cells` has the statistics
that several steps take over the known cells.
"""
