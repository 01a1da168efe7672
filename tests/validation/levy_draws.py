"""What the suites of the Levy models draw.

- Models: all of `random_model`'s range, corners included. Volatility runs from 1% to 200%.
- Rates from -3% to 12% and yields from -2% to 8%. Where a style follows curves, one case in five
  has a curve for each, whose three pillars are up to 2 points from that.
- Expiries from 2 days to 10 years, and 1 to 260 dates, at most one a trading day (but up to 4 in
  any case). One schedule in five is uneven.
- Barriers 0.05 to 3 deviations from spot and strikes within 2.5; one time in five they take no
  account of the volatility, and are 0.1% to 100% away.
"""

import math
from typing import NamedTuple

import numpy as np

from tests.oracles.common import OracleError
from tests.oracles.sampling import SPOT, _corner, _log_uniform, random_model, yearly_variance
from tests.validation.harness import Case

EXPONENTIAL = ("black_scholes", "kou", "hyper_exponential")
PURE_JUMP = ("vg", "nig", "meixner", "cgmy")
LEVY = (*EXPONENTIAL, "merton", *PURE_JUMP)
SIGNS = {"call": 1, "put": -1}
PILLAR_DAYS = np.array([30, 365, 1825])
CHAIN_DAYS = np.array(
    [2, 3, 4, 5, 6, 9, 10, 11, 12, 13, 16, 17, 18, 19, 26, 33, 61, 96, 187, 369, 733]
)


def pick(rng, *choices):
    return choices[rng.integers(len(choices))]


class Setting(NamedTuple):
    """`rate` and `dividend` are numbers, or zero rates at the pillars."""

    model: dict
    rate: float | np.ndarray
    dividend: float | np.ndarray
    expiry: float

    @property
    def days(self):
        return CHAIN_DAYS if np.size(self.rate) == CHAIN_DAYS.size else PILLAR_DAYS

    def zero_rates(self, times):
        return [
            np.interp(times, self.days / 365, np.broadcast_to(given, self.days.size))
            for given in (self.rate, self.dividend)
        ]

    def market(self, times):
        """The logs of the discount factors, and of the forward's growth."""
        rates, yields = self.zero_rates(times)
        return -rates * times, (rates - yields) * times

    def forwards(self, times):
        return SPOT * np.exp(self.market(times)[1])

    @property
    def discount(self):
        return math.exp(self.market(self.expiry)[0])

    @property
    def deviation(self):
        return min(math.sqrt(yearly_variance(self.model) * self.expiry), 1.0)

    def distance(self, rng):
        usual = self.deviation * _log_uniform(rng, 0.05, 3)
        return _corner(rng, usual, _log_uniform(rng, 1e-3, 0.7))

    def strike(self, rng):
        usual, blind = self.deviation * rng.uniform(-2.5, 2.5), _log_uniform(rng, 1e-3, 0.7)
        return SPOT * math.exp(_corner(rng, usual, blind, -blind, 0.0))

    def dates(self, rng):
        """The field, and the times that it stands for."""
        count = int(_log_uniform(rng, 1, min(max(252 * self.expiry, 4), 260) + 1))
        if count == 1 or rng.random() > 0.2:
            return count, self.expiry * (np.arange(1, count + 1) / count)
        times = np.cumsum(rng.uniform(0.3, 1.7, count))
        times = self.expiry * (times / times[-1])
        return "; ".join(map(repr, times.tolist())), times

    def case(self, contract, oracle, **more):
        fields = {"model" if name == "name" else name: value for name, value in self.model.items()}
        for name, given in (("rate", self.rate), ("dividend", self.dividend)):
            if np.ndim(given):
                fields |= {f"{name} {d}D": float(r) for d, r in zip(self.days, given, strict=True)}
            else:
                fields[name] = given

        def checked():
            try:
                value, doubt = oracle()
            except OracleError:
                return math.nan, math.inf
            # An oracle that cannot tell a price to a thousandth of spot has checked nothing.
            return float(value), float(doubt) if doubt < 1e-3 * SPOT else math.inf

        expiry = {"expiry": self.expiry} if math.isfinite(self.expiry) else {}
        return Case(fields | {"spot": SPOT} | more, contract | expiry, checked)


def draw_setting(name, rng, *, curves):
    model = random_model(name, rng)
    rate, dividend = rng.uniform(-0.03, 0.12), _corner(rng, rng.uniform(-0.02, 0.08), 0.0)
    if curves and rng.random() < 0.2:
        rate, dividend = (level + rng.uniform(-0.02, 0.02, 3) for level in (rate, dividend))
    return Setting(model, rate, dividend, _log_uniform(rng, 2 / 365, 10))
