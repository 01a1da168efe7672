"""Every number that a release gave is still given. A refusal may since have become a number."""

import json
import re

import pytest

from tests.released import VERSION_1
from tests.released.calls import GROUPS, numbers_in

RELEASED = json.loads((VERSION_1 / "prices.json").read_text("utf-8"))

# Results that were wrong, by the names of their calls. Each is in docs/upgrading.md.
CORRECTED = re.compile(
    # These passed over the refusal of a cash dividend on an index or a currency.
    r"(COS_PRICE|COS_DENSITY|MODEL_VOL|MODEL_MOMENTS) heston_(inflation|fx), cash(, 24|, None)?"
    # These gave the firm one rate of growth, in place of the market's curves.
    r"|(MC|OPTION)_PRICE (black_scholes|kou|nig|heston|merton_cir|two_asset), curves, "
    r"(survival|cds|cds_spread)"
)
# These expire on a pillar, which their theta straddled. It is the fourth Greek, and in a book has
# the fifth of each trade's six places.
NEW_THETAS = {re.compile(r"GREEKS \w+, curves"): (3, 5), re.compile("BOOK_VALUE curves"): (4, 6)}
# Simulations whose price stays, but whose standard error allows differently for a path too rare to
# be drawn. Each is in docs/upgrading.md.
NEW_ERRORS = re.compile(r"MC_PRICE (heston_hull_white|heston_cir|two_asset), .*")


def is_unchanged(released, current, rel=1e-7):
    """Up to the last digits, in which processors differ; a fit's search magnifies those."""
    return len(current) >= len(released) and all(
        old is None or new == pytest.approx(old, rel=rel, abs=1e-8)
        for old, new in zip(released, current, strict=False)  # new result rows go last
    )


def without_new_thetas(name, released):
    for pattern, (place, width) in NEW_THETAS.items():
        if pattern.fullmatch(name):
            return [None if i % width == place else old for i, old in enumerate(released)]
    return released


def has_only_a_new_error(name, released, current):
    """The price is unchanged. With so few paths, that allowance is up to a fifth of the error."""
    return (
        NEW_ERRORS.fullmatch(name) is not None
        and is_unchanged(released[:1], current)
        and current[1:] == pytest.approx(released[1:], rel=0.2)
    )


@pytest.mark.parametrize("group", GROUPS)
def test_released_numbers_are_unchanged(group):
    current = {name: numbers_in(call) for name, call in GROUPS[group]() if name in RELEASED}
    assert current
    changed = {
        name: (RELEASED[name], found)
        for name, found in current.items()
        # Differences magnify rounding: with newer libraries the release moves a rho by 1.3e-7.
        if not is_unchanged(
            without_new_thetas(name, RELEASED[name]),
            found,
            1e-6 if name.startswith("GREEKS") else 1e-7,
        )
        and not has_only_a_new_error(name, RELEASED[name], found)
    }
    assert {name: both for name, both in changed.items() if not CORRECTED.fullmatch(name)} == {}
    assert [name for name in current if CORRECTED.fullmatch(name) and name not in changed] == []


def test_no_pinned_call_has_been_dropped():
    names = {name for group in GROUPS.values() for name, _ in group()}
    assert RELEASED.keys() - names == set()
