# @package _global_
# Liu (2018): how fast the RMSE over eight strikes falls with the number of points.
defaults:
  - override /problem: five_stock_basket

normal: {name: moro}
points: 16384
replicates: 32 # An RMSE over 32 replicates is good to about an eighth.

hydra:
  mode: MULTIRUN
  sweeper:
    params:
      method: plain,shifted_halton,scrambled_sobol
      payoff.strike: range(100,140,5)
