"""Heston's model with random interest rates, for equity, FX and inflation."""
