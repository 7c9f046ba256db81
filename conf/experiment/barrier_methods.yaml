# @package _global_
# Mehta, Table I: a call and a six-date barrier by three methods, beside plain Monte Carlo.
points: 10000 # Each replicate is one of the paper's runs.
reducer:
  stratified: {strata: 1000}

hydra:
  mode: MULTIRUN
  sweeper:
    params:
      problem: european_call,double_barrier
      method: park_miller,park_miller_antithetic,park_miller_stratified,scrambled_sobol
