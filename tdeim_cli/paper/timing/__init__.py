"""Tables 2 and 3: the time and the error of HTDEIM and TDEIM, on the synthetic tensor with p = 3.

    measuring.py    computes the tables
    times.py        judges Table 2, and the claim that HTDEIM is faster
    errors.py       judges Table 3

`experiment.py` runs all this. experiments/timing.yaml has the ranks and the paper's values.
"""
