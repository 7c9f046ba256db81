# @package _global_
# Sobol points under a linear scramble.
generator: {name: sobol}
randomizer: {name: linear}
