# Tables 2 and 3, on the tensor of synth.yaml. Each trial is one timed run, after a warm-up.
inputs: []  # Any of these is timed in place of that tensor.
power: 3
ranks: [2, 5, 10, 15]
trials: 3
shape: [300, 400, 300]
paper:
  seconds:  # MATLAB on a 2.6 GHz Core i7-5600U
    htdeim: [12.52, 14.354, 17.15, 20.90]
    tdeim: [16.01, 23.29, 25.31, 32.19]
  errors:  # relative, although the paper's text says absolute
    htdeim: [0.3102, 0.0403, 0.0015, 0.0014]
    tdeim: [0.2902, 0.0308, 0.0014, 0.0012]
  # Not printed in the paper: TDEIM's errors by the authors' scripts (Tubal_DEIM at commit cb8256e),
  # transcribed into NumPy. A test checks them against the picks of their selector under Octave.
  errors_of_scripts: [0.2902, 0.03085, 0.001374, 8.775e-05]
