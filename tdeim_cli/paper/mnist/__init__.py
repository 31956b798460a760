"""Figure 11: classify pairs of MNIST digits with a weight tensor that a tubal CUR replaces.

The data goes through the modules in this order:

    gabor.py        turns each 28×28 image into 28×28×32 features
    features.py     keeps those of every digit, in float32 if that is precise enough
    lda.py          solves linear discriminant analysis, for all folds at once, by fold_solver.py
    classifier.py   splits two digits into folds, and trains a weight tensor for each fold
    accuracy.py     replaces each weight tensor by its CUR, and counts the images that it gets right
    middles.py      sorts those accuracies by the kind of middle tensor U
    drawing.py      draws them

`experiment.py` runs all this, and judges the paper's claims.
"""
