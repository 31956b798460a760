"""Tensors larger than memory: Dask schedules the core's own kernels."""
