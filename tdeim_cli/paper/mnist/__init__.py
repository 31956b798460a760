"""Figure 11: classifying digits with a compressed weight tensor."""
