"""Closed forms and Laplace transforms, for Black-Scholes and for exponential jumps."""
