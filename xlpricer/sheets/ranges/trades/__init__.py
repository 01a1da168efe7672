"""Tables of trades as people keep them, brought into our own fields."""
