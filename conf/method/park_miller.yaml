# @package _global_
# Plain Monte Carlo on Park and Miller's generator.
generator: {name: park_miller}
construction: {name: sequential}
