# @package _global_
generator: {name: sobol, skip: 0}
normal: {name: inverse}
construction: {name: bridge}
model:
  name: gbm
  spot: [157.41, 195.69, 153.06, 12.27, 78.76]
  volatility: [0.219, 0.383, 0.155, 0.173, 0.166]
  rate: 0.0111
  dividend: 0.0
  correlation:
  - [1.0, 0.34873147445, 0.022424137225, 0.115175203267, 0.484380230661]
  - [0.34873147445, 1.0, 0.0832905077635, 0.155428206702, 0.333234860688]
  - [0.022424137225, 0.0832905077635, 1.0, 0.211643476696, 0.146826726755]
  - [0.115175203267, 0.155428206702, 0.211643476696, 1.0, 0.114982535877]
  - [0.484380230661, 0.333234860688, 0.146826726755, 0.114982535877, 1.0]
  assets: [AAPL, NVDA, IBM, F, MSFT]
  scheme: exact
  steps: null
payoff:
  name: basket
  kind: call
  strike: 140.0
  maturity: 0.24383561643835616
  weights: [0.35, 0.3, 0.1, 0.1, 0.15]
  average: arithmetic
randomizer: {name: linear}
reducers: control
reducer:
  control: {variates: null}
points: 256
replicates: 16
seed: 1
threads: 1
method: null
tolerance: null
max_points: null
greeks: [delta, vega, rho]
executor: {name: threads}
