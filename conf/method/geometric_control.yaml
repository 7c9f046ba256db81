# @package _global_
# Monte Carlo with the option on the geometric average as a control variate.
generator: {name: pcg64}
construction: {name: sequential}
reducers: control
reducer:
  control: {variates: [geometric]}
