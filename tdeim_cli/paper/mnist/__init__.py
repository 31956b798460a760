"""Figure 11. `experiment.py` runs and judges it, with the classifier and drawing beside it."""
