"""Simulation. `planner` is the way in, `schemes/` draw each model's steps, `paths` joins those into
paths, `payoffs/` read them, and `estimator` gives the mean and its standard error."""
