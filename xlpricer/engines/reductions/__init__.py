"""Families of contracts, each reduced to the one claim that a numerical method has to value."""
