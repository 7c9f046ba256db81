# @package _global_
# Scrambled Sobol points, with principal components.
construction: {name: pca}
