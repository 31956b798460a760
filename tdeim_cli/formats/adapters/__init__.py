"""Adapters between containers and a `SeriesSet`, for `fill`, `select` and `recover`.

    file, DataFrame, Series or array → SeriesSet → impute/ or sensors/ → the same kind of container

Each container has one adapter. Building it decodes the container to its `data`, and its methods
encode a result back. `files` has the adapters for files, and `memory` chooses among those of
`numpy_array`, `data_frame` and `data_array`.

A container with labels is opened by the same code as its file: a DataFrame by the reader of tables,
and a DataArray by that of arrays. Both give a `Source`, and `sources` turns any `Source` into a
`SeriesSet`. So the same time series give the same result in every container.

The `Metadata` of time series has a `folding`, which says how they are cut into cycles. Without a
period, each time is a cycle of length 1.
"""
