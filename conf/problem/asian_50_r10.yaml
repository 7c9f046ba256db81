# @package _global_
# asian_50 at the rate that Gorantla and Srinivasan (2009) state.
model: {name: gbm, spot: 100, volatility: 0.2, rate: 0.1}
payoff: {name: asian, kind: call, strike: 100, maturity: 1, dates: 50}
