"""Asian options under Levy models, by transforms."""
