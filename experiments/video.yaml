# Figures 8 to 10, on the luma plane as height × width × frames.
inputs: [foreman100, suzie]
rank: 40
ranks: []  # Only these are swept. Without any, all from 1 to the rank are.
