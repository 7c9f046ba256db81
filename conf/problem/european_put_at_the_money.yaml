# @package _global_
# A one-year put on a stock that pays dividends (Gorantla and Srinivasan, 2009).
model: {name: gbm, spot: 100, volatility: 0.2, rate: 0.05, dividend: 0.02}
payoff: {name: european, kind: put, strike: 100, maturity: 1}
