# @package _global_
# A two-year call on the arithmetic average of 500 fixings (Gorantla and Srinivasan, 2009).
model: {name: gbm, spot: 2, volatility: 0.5, rate: 0.05}
payoff: {name: asian, kind: call, strike: 2, maturity: 2, dates: 500}
