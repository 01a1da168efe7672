"""Which engine prices each contract on two assets."""

from functools import partial

from xlpricer.engines.engine import Engine, Simulator
from xlpricer.engines.two_asset import terminal
from xlpricer.engines.two_asset.barrier import price_barriers
from xlpricer.engines.two_asset.monitored import hits_on_dates
from xlpricer.engines.two_asset.passage import hits_always
from xlpricer.engines.two_asset.simulation import TwoAssets
from xlpricer.engines.workload import INVERSION
from xlpricer.market.features import CURVES, Feature
from xlpricer.models.capabilities import dynamics_of
from xlpricer.models.two_asset import TwoAsset

_BARRIER, _TWO_ASSETS = ("two_asset_barrier",), dynamics_of(TwoAsset)
_engine = partial(Engine, needs=_TWO_ASSETS, work=INVERSION, takes=CURVES)

ENGINES = (
    *(_engine("auto", (s,), partial(terminal.price_terminal, s)) for s in terminal.STYLES),
    # The first asset's yield is in its forward, but the second's drift must be constant.
    _engine(
        "laplace", _BARRIER, partial(price_barriers, hits_always), dated=False,
        takes=Feature.YIELD_CURVE,
    ),
    _engine("auto", _BARRIER, partial(price_barriers, hits_on_dates), dated=True),
)  # fmt: skip
SIMULATORS = (
    Simulator((*terminal.STYLES, *_BARRIER), TwoAssets.simulate, _TWO_ASSETS, takes=CURVES),
)
