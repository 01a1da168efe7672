"""What the core styles pay, as functions of paths."""
