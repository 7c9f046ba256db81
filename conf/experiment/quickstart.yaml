# @package _global_
# Four methods on one basket. Plain Monte Carlo comes first, so gains are measured against it.
defaults:
  - override /problem: five_stock_basket

hydra:
  mode: MULTIRUN
  sweeper:
    params:
      method: plain,antithetic,shifted_halton,scrambled_sobol
