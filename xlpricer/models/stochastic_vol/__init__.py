"""Models whose volatility is itself random: Heston's, its relatives, and clocks."""
