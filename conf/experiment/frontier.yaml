# @package _global_
# Error against time for each step from plain Monte Carlo to the full stack. Plot it: qmcx report
defaults:
  - override /problem: asian_252

points: 8192

hydra:
  mode: MULTIRUN
  sweeper:
    params:
      method: plain,sequential_sobol,scrambled_sobol,sobol_pca,sobol_control,preintegrated,full_stack,auto
