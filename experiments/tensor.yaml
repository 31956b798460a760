# Not in the paper: the same comparison on any third-order array.
inputs: []
rank: 10
