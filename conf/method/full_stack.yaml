# @package _global_
# Scrambled Sobol points, principal components, preintegration and control variates.
construction: {name: pca}
reducers: preintegration+control
