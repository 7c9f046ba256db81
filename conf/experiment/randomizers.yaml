# @package _global_
# Liu (2018): four ways to randomize Halton and Sobol points.
defaults:
  - override /problem: five_stock_basket

points: 4096
replicates: 32

hydra:
  mode: MULTIRUN
  sweeper:
    params:
      generator: halton,sobol
      randomizer: shift,permutation,owen,linear
