"""How each model is stepped. `table` says which scheme serves which model."""
