"""What users stored with a release opens whole."""

import pickle

import numpy as np
import openpyxl
import pytest

import xlpricer as xp
from tests.released import VERSION_1, objects
from tests.released.calls import numbers_in
from xlpricer.hosts.headless import recalculate

STORED = pickle.loads((VERSION_1 / "objects.pickle").read_bytes())
CALL = xp.European("call", 100, 1)


@pytest.fixture(scope="module")
def fresh():
    return objects.examples()


@pytest.mark.parametrize("label", STORED)
def test_a_pickled_object_loads_as_its_class_of_today(label, fresh):
    loaded, made = pickle.loads(STORED[label]), fresh[label]
    assert type(loaded) is type(made)
    if callable(made) or isinstance(made, xp.Model | xp.Market | xp.CellError | xp.JumpSizes):
        assert loaded == made
    elif label != "Quotes" and not hasattr(made, "_style"):
        stored, today = numbers_in(lambda: loaded), numbers_in(lambda: made)
        if label == "Calibration":  # its newer fields come last, and have their defaults
            assert (loaded.quality, loaded.notes, loaded.market, loaded.moves) == ("", (), None, {})
            today = today[: -len(numbers_in(lambda: made.market))]
        assert stored == pytest.approx(today, rel=1e-6)


def test_pickled_models_markets_and_contracts_price_as_new_ones_do(fresh):
    loaded = {label: pickle.loads(stored) for label, stored in STORED.items()}
    flat, models = xp.Market(100, 0.05), ("model kou", "model two_asset", "model heston_inflation")

    def prices(given):
        found = [
            xp.option_price(given["model bates"], given[market], CALL)
            for market in ("curved market", "market with cash")
        ]
        for contract in map(type, objects.contracts()):
            calls = (
                lambda m=model, c=contract: xp.option_price(given[m], flat, given[c.__name__])
                for model in models
            )
            found.append(next(n for (n,) in map(numbers_in, calls) if n is not None))
        return found

    np.testing.assert_array_equal(prices(loaded), prices(fresh))


def values_of(path):
    book = openpyxl.load_workbook(path, data_only=True)
    cells = (cell for sheet in book for row in sheet.iter_rows() for cell in row)
    return {(c.parent.title, c.coordinate): c.value for c in cells if c.value is not None}


@pytest.mark.parametrize("template", ["desk", "models", "hybrids"])
def test_a_released_workbook_recalculates_to_its_saved_numbers(template, tmp_path):
    released, target = VERSION_1 / "workbooks" / f"{template}.xlsx", tmp_path / "book.xlsx"
    assert recalculate(released, target).errors == ()
    saved, found = values_of(released), values_of(target)
    numbers = {cell: value for cell, value in saved.items() if isinstance(value, float)}
    if template == "models":  # this fit has no upward jumps, so their size is arbitrary
        assert (saved["Fits", "G12"], saved["Fits", "H11"], found["Fits", "H11"]) == ("eta1", 0, 0)
        del numbers["Fits", "H12"]
    # The sheets price from their own fits, in which processors differ where the quotes say little.
    assert {cell: found.get(cell) for cell in numbers} == pytest.approx(numbers, rel=1e-2, abs=1e-4)


def test_the_released_self_test_passes(tmp_path):
    target = tmp_path / "book.xlsx"
    recalculate(VERSION_1 / "workbooks" / "selftest.xlsx", target)
    verdicts = [value for value in values_of(target).values() if value in ("PASS", "FAIL")]
    assert set(verdicts) == {"PASS"}
