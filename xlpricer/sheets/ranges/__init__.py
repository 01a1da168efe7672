"""Our own ranges: the model, the contracts, override pairs and shocks, and the results."""
