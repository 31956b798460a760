# Figures 8 to 10, on the luma plane as height × width × frames.
inputs: [foreman100, suzie]
rank: 40
