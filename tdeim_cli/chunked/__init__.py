"""Tensors larger than memory: Dask schedules the core's own kernels.

Dask cuts an array into chunks, and describes the work on them as tasks, which run only when they
are computed. Start reading at `cur.py`. It reads the tensor in `blocks`, whose size the `budget`
sets, and gives the core a `spectrum` that is stored on this machine (`local`) or on a `cluster`.
docs/large.md lists the passes over the data.
"""
