"""A model and a payoff, bound to each other: the market, the contract and the dynamics."""
