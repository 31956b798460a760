# Table 1: five test functions on the integer grid 1…1000, reshaped in column-major order.
functions: [exponential, rastrigin, booth, matyas, easom]
shape: [100, 100, 100]
rank: 10
paper:  # absolute errors
  exponential: {top-leverage: 2.42e-17, leverage-sampling: 1.38e-17, uniform: 2.26e-16, tdeim: 2.35e-16}
  rastrigin: {top-leverage: 4.20e-05, leverage-sampling: 1.06e-04, uniform: 7.88e-05, tdeim: 4.13e-05}
  booth: {top-leverage: 1.41e-03, leverage-sampling: 2.22e-04, uniform: 1.04e-03, tdeim: 2.10e-04}
  matyas: {top-leverage: 3.70e-06, leverage-sampling: 9.47e-07, uniform: 1.10e-06, tdeim: 4.09e-07}
  easom: {top-leverage: 7.67e-16, leverage-sampling: 4.96e-16, uniform: 5.70e-16, tdeim: 7.16e-17}
