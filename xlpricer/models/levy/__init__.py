"""Models whose log returns are independent from one period to the next."""
