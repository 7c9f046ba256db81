# @package _global_
# A one-year call on a stock that pays dividends (Mehta).
model: {name: gbm, spot: 100, volatility: 0.3, rate: 0.05, dividend: 0.02}
payoff: {name: european, kind: call, strike: 110, maturity: 1}
