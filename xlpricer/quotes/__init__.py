"""Option quotes: which are fit to use, and the market that they imply."""
