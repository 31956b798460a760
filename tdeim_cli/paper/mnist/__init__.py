"""Figure 11: classify pairs of MNIST digits with a weight tensor that a tubal CUR replaces.

The data goes through the modules in this order:

    features.py           turns each 28×28 image into 28×28×32 Gabor features
    lda.py                trains a weight tensor for each fold, by linear discriminant analysis
    cross_validation.py   replaces each weight tensor by its CUR, and measures the accuracy
    experiment.py         runs all this, judges the paper's claims and draws the figure
"""
