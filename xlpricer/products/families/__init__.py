"""The fields, styles and methods that each further family of contracts adds."""
