# @package _global_
# Scrambled Sobol points, with paths built date by date.
construction: {name: sequential}
