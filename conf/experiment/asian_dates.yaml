# @package _global_
# Gorantla and Srinivasan (2009): more dates close on the continuous average, worth 0.350095.
defaults:
  - override /problem: asian_500

normal: {name: box_muller}
points: 1024

hydra:
  mode: MULTIRUN
  sweeper:
    params:
      payoff.dates: 10,25,50,100,250,500,750
      method: plain,antithetic,geometric_control
