"""Any fit is an input: each calibrating model, fitted to each real chain, in every function.

`python -m tests.chains` runs the whole cross. The tests run a quick part of it.
"""
