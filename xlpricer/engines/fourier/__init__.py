"""Europeans, digitals, densities and volatilities from a characteristic function."""
