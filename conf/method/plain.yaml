# @package _global_
# Plain Monte Carlo.
generator: {name: pcg64}
construction: {name: sequential}
