"""The COS recursion from date to date, for Levy models.

Between two dates, a step of the process multiplies the Fourier coefficients. On a date, exercise or
a barrier cuts the function off, which is a Toeplitz and a Hankel product and takes two FFTs
(Oosterlee, "Efficient Valuation Methods for Contracts in Finance and Insurance").
"""
