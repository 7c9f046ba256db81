# @package _global_
# A lattice against a digital net. The cliquet is a sum over steps, so the path is built in order.
defaults:
  - override /problem: monthly_cliquet

construction: {name: sequential}

hydra:
  mode: MULTIRUN
  sweeper:
    params:
      generator: pcg64,sobol,korobov
