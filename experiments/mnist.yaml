# Figure 11: LDA on Gabor features, with its weight tensor replaced by a tubal CUR.
inputs: [mnist]
images_per_digit: 1000
folds: 10
orientations: 8
scales: 4
pair: [1, 7]  # swept over the slice counts from 1 to `rank`
digits: [0, 1, 2, 3, 4, 5, 6, 7, 8, 9]  # all their pairs, at `rank`
rank: 15
trials: 3
# The paper gives none of the next three.
frequency: 0.25  # of the finest scale, in cycles per pixel; each further scale divides it by √2
envelope: 0.56  # the Gaussian's σ, in wavelengths
shrinkage: 1.0  # the ridge, as a multiple of the mean feature scatter
paper:
  accuracy: 0.98
