# Figures 1 to 4: X(i, j, k) = (i^p + j^p + k^p)^(-1/p), with indices from 1.
shape: [300, 400, 300]
powers: [5, 3]
rank: 15
ranks: []  # Only these are swept. Without any, all from 1 to the rank are.
