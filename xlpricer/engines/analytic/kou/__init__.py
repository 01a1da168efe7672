"""Analytic prices under exponential jumps: Kou's model and the hyper-exponential one."""
