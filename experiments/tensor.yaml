# Not in the paper: the same comparison on any array.
inputs: []
rank: 10
ranks: []  # Only these are swept. Without any, all from 1 to the rank are.
