"""Reading CSV files and workbooks, with guards against those that are damaged or too large."""
