# @package _global_
# Liu (2018): the basket at eight strikes, on pseudo-random and on shifted Halton points.
defaults:
  - override /problem: five_stock_basket

normal: {name: moro}
points: 8192

hydra:
  mode: MULTIRUN
  sweeper:
    params:
      payoff.strike: range(100,140,5)
      method: plain,shifted_halton
