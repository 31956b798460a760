"""Imputation: filling the gaps of a `SeriesSet`, and estimating the error in them.

`fill.impute` decides which gaps to fill, and arranges the data as a tensor. `estimate.fill_gaps`
then imputes that tensor, for both `fill` and `select`. docs/gaps.md describes its method:

1. `variables` replaces any `angles` by their cosines and sines, and any `meters` by their rates.
2. `standardise` removes the units. The result is called z, and has NaN in its gaps.
3. `holdout` sorts the gaps into kinds, and holds out known cells in the shapes of each kind.
4. `models` fits a few models to the other cells. They are a low-rank one and `kriging`, whose
   Gaussian prior is in `prior`. Time series also get `regression`, `autoregression` and `linear`.
5. `blend` finds the weighted mean of the models that has the least holdout error, and
   `uncertainty` derives from that error the one to expect in each gap.
6. `estimate` refits the models to all known cells, blends them and restores the units.
7. `constraints` corrects the result where the known values show a bound or two states.

Time series are the rows of a tensor of series × cycles × period. `known_cells` has the statistics
that several steps take over the known cells.
"""
