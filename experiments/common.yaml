# What every experiment starts from. Its own file, then --config, then flags override these.
format_version: 1
selectors: [tdeim, htdeim, top-leverage, leverage-sampling, uniform]
basis: auto
middle: optimal
transform: fft
seed: 0
trials: 5  # draws of each random selector at each rank
deim_rank: null  # HTDEIM's r, which the paper does not give; null is half the rank, rounded up
