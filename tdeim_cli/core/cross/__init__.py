"""Cross approximation: a tubal CUR from a few slices and tubes, without reading the rest.

Start at `approximation.py`. `reading.py` gets tubes from a function or an array, `slices.py` keeps
the slices that were read with a basis of them, and `surrogate.py` stands in for the whole tensor.
"""
