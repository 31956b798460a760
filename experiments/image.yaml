# Figures 5 to 7, with pixels on the 0–255 scale.
inputs: [lena, peppers]
rank: 20
ranks: []  # Only these are swept. Without any, all from 1 to the rank are.
