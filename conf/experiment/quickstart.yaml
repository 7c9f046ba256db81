# @package _global_
# Five methods on one basket. Gains are measured against plain Monte Carlo.
defaults:
  - override /problem: five_stock_basket

hydra:
  mode: MULTIRUN
  sweeper:
    params:
      method: plain,antithetic,shifted_halton,scrambled_sobol,auto
