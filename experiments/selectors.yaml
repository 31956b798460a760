# Not in the paper: all the selectors side by side, by default on the paper's tensors.
inputs: [synth5, synth3, lena, peppers, foreman100, suzie]
selectors: [tdeim, htdeim, top-leverage, leverage-sampling, uniform, refined, stratified, t-qdeim, t-arp]
# Without either, the paper's tensors have the ranks in refined.yaml, and others those in tensor.yaml.
rank: null
ranks: []
