# @package _global_
# Gorantla and Srinivasan (2009): variance reduction on a 50-date Asian call.
# Its prices are those of rate 0.05. For the rate that it states, add problem=asian_50_r10.
defaults:
  - override /problem: asian_50

normal: {name: box_muller}
points: 1875 # 16 replicates make the paper's 30,000.

hydra:
  mode: MULTIRUN
  sweeper:
    params:
      method: plain,antithetic,spot_control,geometric_control
