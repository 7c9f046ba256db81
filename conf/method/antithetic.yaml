# @package _global_
# Monte Carlo with antithetic variates.
generator: {name: pcg64}
construction: {name: sequential}
reducers: antithetic
