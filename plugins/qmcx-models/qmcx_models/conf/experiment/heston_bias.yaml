# @package _global_
# The error against the Fourier price shows the scheme's bias, until the noise hides it.
defaults:
  - override /problem: heston_feller_violated

hydra:
  mode: MULTIRUN
  sweeper:
    params:
      model.steps: 1,2,4,8,16,32
