# @package _global_
# Scrambled Sobol points, principal components and preintegration.
construction: {name: pca}
reducers: preintegration
