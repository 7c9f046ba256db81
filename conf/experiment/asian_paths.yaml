# @package _global_
# Gorantla and Srinivasan (2009): error against the number of paths, on 500 dates.
defaults:
  - override /problem: asian_500

normal: {name: box_muller}
points: 2048

hydra:
  mode: MULTIRUN
  sweeper:
    params:
      method: plain,antithetic,geometric_control
