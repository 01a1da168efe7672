"""The list of models. Adding one here puts it in every engine, range, help text and shared test."""

from xlpricer.models.base import Model, parameters_of
from xlpricer.models.levy.black_scholes import BlackScholes
from xlpricer.models.levy.cgmy import CGMY
from xlpricer.models.levy.hyper_exponential import HyperExponential
from xlpricer.models.levy.kou import Kou
from xlpricer.models.levy.meixner import Meixner
from xlpricer.models.levy.merton import Merton
from xlpricer.models.levy.nig import NIG
from xlpricer.models.levy.variance_gamma import VarianceGamma
from xlpricer.models.mean_reverting import MeanReverting
from xlpricer.models.rates.heston_cir import HestonCIR
from xlpricer.models.rates.heston_hull_white import HestonHullWhite
from xlpricer.models.rates.inflation import HestonFX, HestonInflation
from xlpricer.models.stochastic_vol.affine import Affine
from xlpricer.models.stochastic_vol.bates import Bates
from xlpricer.models.stochastic_vol.heston import Heston
from xlpricer.models.stochastic_vol.time_changed import TimeChanged
from xlpricer.models.two_asset import TwoAsset

_LEVY = (BlackScholes, Merton, Kou, HyperExponential, VarianceGamma, NIG, Meixner, CGMY)
_WITH_STATE = (
    *(Heston, Bates, Affine, HestonHullWhite, HestonCIR, HestonInflation, HestonFX),
    MeanReverting,
)
_ON_CLOCKS = tuple(map(TimeChanged.of, _LEVY))  # each has a twin on a CIR clock, such as nig_cir
_ON_TWO_ASSETS = (TwoAsset,)
_ALL: tuple[type[Model], ...] = (*_LEVY, *_WITH_STATE, *_ON_CLOCKS, *_ON_TWO_ASSETS)

MODELS = {model.name: model for model in _ALL}


def example_parameters(kind: type[Model]) -> dict[str, float]:
    """A value for each parameter that is not optional."""
    return {name: p.example for name, p in parameters_of(kind).items() if not p.optional}
