# @package _global_
# Mehta: barriers watched on more and more dates close on the continuous closed forms.
# Under continuous monitoring the dates are only a grid, and every grid has the same price.
points: 8192

hydra:
  mode: MULTIRUN
  sweeper:
    params:
      problem: >-
        continuous_down_out_call,
        continuous_up_in_call,
        continuous_up_in_down_in_call,
        continuous_up_out_down_out_call,
        continuous_up_in_down_out_call
      payoff.monitoring: discrete,continuous
      payoff.dates: 6,24,96
