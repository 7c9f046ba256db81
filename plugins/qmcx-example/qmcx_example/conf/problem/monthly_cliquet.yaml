# @package _global_
# Twelve monthly returns, each held between 0 and 3%.
model: {name: gbm, spot: 100, volatility: 0.2, rate: 0.05}
payoff: {name: cliquet, floor: 0, cap: 0.03, dates: 12, maturity: 1}
