# @package _global_
# Park and Miller's generator with antithetic variates.
generator: {name: park_miller}
construction: {name: sequential}
reducers: antithetic
