# @package _global_
# Gorantla and Srinivasan (2009): variance reduction on a European put.
defaults:
  - override /problem: european_put_at_the_money

normal: {name: box_muller}
points: 1875 # 16 replicates make the paper's 30,000.

hydra:
  mode: MULTIRUN
  sweeper:
    params:
      method: plain,antithetic,spot_control
