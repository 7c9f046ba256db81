# @package _global_
# Monte Carlo with the last price as a control variate.
generator: {name: pcg64}
construction: {name: sequential}
reducers: control
reducer:
  control: {variates: [spot]}
