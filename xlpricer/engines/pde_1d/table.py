"""What the equation in one dimension prices."""

from functools import partial

from xlpricer.engines.engine import BARRIER_STYLES, Engine
from xlpricer.engines.pde_1d.extremes import solve_extremes
from xlpricer.engines.pde_1d.knock_outs import (
    price_barriers_alone,
    price_vanillas,
    solve_knock_outs,
)
from xlpricer.engines.pde_1d.process import KNOWN_JUMPS
from xlpricer.engines.pde_1d.refinement import FINEST, TOLERANCE
from xlpricer.engines.reductions.knock_out import price_knock_outs
from xlpricer.engines.reductions.lookback import price_lookbacks
from xlpricer.engines.workload import ITERATION
from xlpricer.market.features import CURVES
from xlpricer.models.capabilities import LOCAL_VOLATILITY

pide_engine = partial(
    Engine,
    "pide",
    work=ITERATION,
    takes=CURVES,
    tolerance=TOLERANCE,
    finest=FINEST,
    scales_with_payout=True,
)

ENGINES = (
    pide_engine(("european", "digital"), price_vanillas, KNOWN_JUMPS | LOCAL_VOLATILITY),
    pide_engine(
        BARRIER_STYLES, partial(price_knock_outs, solve_knock_outs), KNOWN_JUMPS, dated=False
    ),
    pide_engine(BARRIER_STYLES, price_barriers_alone, LOCAL_VOLATILITY, dated=False),
    pide_engine(("lookback",), partial(price_lookbacks, solve_extremes), KNOWN_JUMPS, dated=False),
)
