"""A quick part of the cross: every model on a made-up chain, and Kou on a real one."""

import pytest

from tests.chains.cross import EXPECTED, PERPETUAL, REFUSED, contracts_for, fit, outcomes
from tests.chains.sources import MADE_UP
from tests.support import MARKET_DATA, assert_error, block
from xlpricer import CellError
from xlpricer import formulas as f
from xlpricer.models.catalogue import MODELS
from xlpricer.sheets.ranges.inflation_curves import curve_rows

REAL_CHAIN = "cboe_2011_spx.csv"


@pytest.mark.parametrize(
    ("name", "term_structure"), [("black_scholes", False), ("kou", False), ("kou", True)]
)
def test_a_fit_is_an_input_to_every_function(name, term_structure):
    source = REAL_CHAIN if name == "kou" and (MARKET_DATA / REAL_CHAIN).exists() else MADE_UP
    fitted = fit(source, name, term_structure)
    assert sum(row[0].startswith("forward ") for row in fitted) > 5
    found = list(outcomes(fitted, risk_precision=1e-4))
    assert [outcome for outcome in found if outcome.verdict not in EXPECTED] == []
    assert {outcome.contract for outcome in found if outcome.verdict == PERPETUAL} == {"perpetual"}


@pytest.mark.parametrize("name", MODELS)
def test_every_model_prices_each_of_its_styles_on_a_fits_curves(name):
    """To be quick, the curves are those of one fit, and the parameters are each model's example."""
    market = ("spot", "rate", "dividend", "r0", "rate_mean")
    example = [row for row in f.XLP_TEMPLATE(name) if row[0] not in market]
    has_weights = name != "two_asset"  # they belong to one asset
    model = [*example, ["precision", 1e-3], *fit(MADE_UP, "black_scholes", has_weights)[2:]]
    model += [["day_weight 2027-01-28", 9]] * has_weights
    for label, contract in contracts_for(model):
        ((cell,),) = f.OPTION_PRICE(model, block(contract))
        if label == "perpetual":
            assert_error(cell, "flat for ever", "american")
        elif label == "two_asset_barrier":  # this model has no fit
            assert_error(cell, "flat rate", "MC_PRICE")
        else:
            assert not isinstance(cell, CellError), (label, cell)


def test_the_cross_sees_a_refusal_for_curves(monkeypatch):
    fitted = fit(MADE_UP, "black_scholes")
    barrier = dict(contracts_for(fitted))["barrier"] | {"method": "closed_form"}
    monkeypatch.setattr("tests.chains.cross.contracts_for", lambda _: [("barrier", barrier)])
    assert next(outcomes(fitted)).verdict == REFUSED


def test_a_table_of_curves_may_count_days():
    table = [["days", "zero_rate"], ["13", "0.0357"], ["41", "0.0349"]]
    assert curve_rows(table) == [["rate 13D", 0.0357], ["rate 41D", 0.0349]]
