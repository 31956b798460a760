"""The paper: a module for each experiment, with its figures, its tables and their verdicts.

    Figures 1 to 3    synth.py
    Figure 4          constants.py
    Figures 5 to 7    image.py
    Figures 8 to 10   video.py
    Figure 11         mnist/
    Table 1           optfuncs.py
    Tables 2 and 3    timing.py and timing_verdicts.py

`lowest.py` judges the claim that Figures 3, 7 and 10 share. `index.py` lists the experiments, among
them `tensor.py` and `selectors.py`, which are not in the paper. `scope.py` parses the option
`only`.

`page.py` writes the report. Besides the numbered figures and tables, that has these parts:

    claims.py       the list of the claims in the paper's text
    theorem.py      the theorem, the lemma and the "lower values" of their constants
    randomized.py   the remark on a randomized basis
    cause.py        why a baseline beats TDEIM at some ranks
    beyond.py       selectors that are not in the paper

`earlier.py` decides which results of an earlier run the report may still use.

`check.py` compares fresh CSV files with the committed ones.
"""
