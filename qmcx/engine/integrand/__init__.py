"""The function of normals that a run integrates: construction, model, payoff and reducers."""
