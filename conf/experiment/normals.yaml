# @package _global_
# Liu (2018): five ways to turn uniforms into normals. The last two reject some uniforms.
defaults:
  - override /problem: five_stock_basket

points: 8192

hydra:
  mode: MULTIRUN
  sweeper:
    params:
      generator: pcg64,sobol
      normal: inverse,moro,box_muller,polar,marsaglia_bray
