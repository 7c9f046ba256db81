# @package _global_
# A one-year call on an asset whose variance is often near zero: 2 kappa theta is far below xi².
model: {name: heston, spot: 100, rate: 0.03, v0: 0.04, kappa: 0.5, theta: 0.04, xi: 1, rho: -0.9}
payoff: {name: european, kind: call, strike: 100, maturity: 1}
