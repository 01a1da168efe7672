"""One set of paths, and what the model's tails allow a price to do with them."""

import math

import numpy as np

from xlpricer.engines.fourier.cumulants import cumulants, real_cumulants
from xlpricer.engines.fourier.european import price_europeans
from xlpricer.engines.monte_carlo.dynamics import strip_of
from xlpricer.engines.monte_carlo.paths import Paths, Sampling
from xlpricer.engines.monte_carlo.plan import Plan, deviation
from xlpricer.engines.result import Settings
from xlpricer.errors import NumericalError
from xlpricer.market.market import Market
from xlpricer.numerics.compiler import Floats


class Run:
    """`tame` says that the sample sees enough of the price's right tail to measure its variance.
    Where it does not, prices lean on bounded payoffs."""

    def __init__(self, plan: Plan, market: Market, sampling: Sampling) -> None:
        self.model, self.market, self.count = plan.model, market, sampling.paths
        self.paths, self.expiry = Paths(plan, market, sampling), float(plan.times[-1])
        self.forward, self.discount = map(float, market._forward_and_discount(self.expiry))
        self.deviation = deviation(self.model, self.expiry)
        # The size of a rare move: Chernoff's bound on the rarest that the sample should hold, in
        # the units that make it the deviation for a normal law.
        z, moments = real_cumulants(self.model, self.expiry)
        rarity = math.log(self.count)
        fall, rise = (
            np.min((moments[side] + rarity) / np.abs(z[side]), initial=np.inf)
            for side in (z < 0, z > 0)
        )
        self._rare_move = min(max(fall, rise) / math.sqrt(2 * rarity), 1.0)
        self.highest_seen = self.forward * math.exp(rise)
        orders = np.array([2.0, 4.0])
        exists = orders < strip_of(self.model, self.expiry)[1]
        log_moments = cumulants(self.model, self.expiry, orders * exists).real
        self._second, fourth = np.where(exists, log_moments, np.inf).tolist()
        self.tame = fourth < 2 * self._second + math.log(self.count / 10)

    def require_variance(self) -> None:
        """Refuse a payoff that grows with the price, if it can have no standard error."""
        if not self._second < math.log(self.count / 30):
            size = "infinite" if math.isinf(self._second) else f"too large for {self.count} paths"
            raise NumericalError(
                f"this payoff has no upper bound, and the variance of the price at expiry is "
                f"{size}, so a simulation would understate it; use OPTION_PRICE"
            )

    def europeans(self, signs: Floats, strikes: Floats) -> Floats:
        """Fourier prices, to serve as known means; NaN for any that is refused."""
        terms = {"type": signs, "strike": strikes, "expiry": np.full(signs.size, self.expiry)}
        terms["tolerance"] = 1e-8 * np.maximum(strikes * (signs < 0), self.market.spot)
        prices = price_europeans(self.model, self.market, terms)
        prices.values[list(prices.faults)] = np.nan
        return prices.values

    def stakes(self, signs: Floats, strikes: Floats) -> Floats:
        """What an option pays on a rare path that takes it into the money."""
        level = np.clip(strikes, (signs > 0) * self.forward, self.highest_seen)
        return np.asarray(np.abs(signs) * self.discount * level * self._rare_move)

    def settings(self) -> Settings:
        """How the prices were found."""
        engine = f"Monte Carlo, {self.paths.dynamics.scheme}"
        return {"engine": engine, "paths": self.count, "steps": self.paths.plan.times.size}
