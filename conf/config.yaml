# Later entries win over earlier ones, and the command line wins over all of them.
defaults:
  - _self_
  - tracking: mlflow
  - executor: threads
  - problem: null
  - method: null
  # The options of these groups are the registered parts, so they need no files.
  - model: null
  - payoff: null
  - generator: null
  - randomizer: null
  - normal: null
  - construction: null
  - experiment: null
  - override hydra/hydra_logging: none
  - override hydra/job_logging: none

model: {name: gbm}
payoff: {name: european}

generator: {name: sobol}
randomizer: {name: null} # follows the generator
normal: {name: inverse}
construction: {name: bridge}
method: null # or auto
reducers: none # or names joined by +
reducer: {} # settings, by the reducer's name

points: null # 2^14 for each replicate
replicates: 16
seed: 1
tolerance: null # the half-width of the 95% interval to reach
max_points: null # 2^20: where a run to a tolerance gives up
greeks: []
threads: 1

output: text

hydra:
  # Microseconds keep apart the commands that start in the same second.
  run:
    dir: outputs/${now:%Y-%m-%d}/${now:%H-%M-%S-%f}
  sweep:
    dir: multirun/${now:%Y-%m-%d}/${now:%H-%M-%S-%f}
