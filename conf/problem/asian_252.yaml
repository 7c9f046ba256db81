# @package _global_
# A one-year call on the arithmetic average of 252 fixings.
model: {name: gbm, spot: 100, volatility: 0.2, rate: 0.05}
payoff: {name: asian, kind: call, strike: 100, maturity: 1, dates: 252}
