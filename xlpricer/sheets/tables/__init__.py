"""Tables as people keep them: quotes, price histories, caps and spreads."""
