"""What one cell says: a name, a number, a date or a list of dates."""
