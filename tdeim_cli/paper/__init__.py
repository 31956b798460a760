"""The paper: a module for each experiment, with its figures, its tables and their verdicts.

    Figures 1 to 4    synth.py
    Figures 5 to 7    image.py
    Figures 8 to 10   video.py
    Figure 11         mnist/
    Table 1           optfuncs.py
    Tables 2 and 3    timing.py

`index.py` lists the experiments. `page.py` writes the report, and `check.py` guards its CSV files.
"""
