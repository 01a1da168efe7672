"""Europeans and digitals. Only the forward controls them, so they check the Fourier engines."""

from collections.abc import Iterator

import numpy as np

from xlpricer.engines.monte_carlo.paths import Slab
from xlpricer.engines.monte_carlo.payoffs.claims import Claims, Observed, value_claims
from xlpricer.engines.monte_carlo.planner import Payoff, as_result
from xlpricer.engines.monte_carlo.run import Run
from xlpricer.engines.result import Result
from xlpricer.numerics.compiler import Floats
from xlpricer.products.fields import Terms


class Terminal(Payoff):
    """Claims on the price at expiry."""

    def value(self, run: Run, terms: Terms) -> Result:
        claims, is_tame = Claims.vanillas(terms, run.discount), run.tails.tame

        def observe(slabs: Iterator[Slab], _table: Floats) -> Observed:
            *_, last = slabs
            return Observed.at_expiry(run, last, is_tame)

        stakes = run.stakes(terms["type"], terms["strike"])
        if "payout" in terms:
            stakes = np.minimum(terms["strike"], run.highest_seen) * claims.slope + claims.level
        claims = claims if is_tame else claims.bounded(run.forward)
        return as_result(value_claims(run, claims, observe, stakes))
