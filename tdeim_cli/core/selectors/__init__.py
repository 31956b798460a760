"""The ways to choose slices: one file for every family, and the registry.

A selector is a function (workspace, counts, rng) that returns so many distinct picks on each side.
The two counts are the rank, unless one side is oversampled. A selector takes any randomness from
`rng` alone, which is how a sweep knows to repeat it.
"""
