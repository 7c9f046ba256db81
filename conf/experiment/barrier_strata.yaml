# @package _global_
# Mehta, Table II: the number of strata. One stratum is plain Monte Carlo, the baseline.
defaults:
  - override /method: park_miller_stratified

points: 10000 # Each replicate is one of the paper's runs.

hydra:
  mode: MULTIRUN
  sweeper:
    params:
      problem: european_call,double_barrier
      reducer.stratified.strata: 1,10,100,300,600,900,1200,5000
