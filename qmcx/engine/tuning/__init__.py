"""What is chosen before the run, on pilot points: a payoff's fit, the method and the time steps."""
