# @package _global_
# Halton points under a random shift.
generator: {name: halton}
randomizer: {name: shift}
