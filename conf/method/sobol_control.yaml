# @package _global_
# Scrambled Sobol points, principal components and control variates.
construction: {name: pca}
reducers: control
