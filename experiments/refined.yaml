# Not in the paper: the report's comparison of `refined` with TDEIM and the optimal t-SVD.
# It runs on every tensor of an experiment, at these ranks.
selectors: [tdeim, refined]
ranks:
  synth: [2, 5, 10, 15]
  optfuncs: [2, 10]
  image: [5, 10, 20]
  video: [5, 10, 20, 40]
