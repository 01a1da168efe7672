"""The short cut for plain calls reads what the full reader does, or leaves the call to it."""

import math
import random

import pytest

from tests.examples import CONTRACTS
from tests.support import BS, block
from xlpricer.errors import XlpricerError
from xlpricer.sheets.ranges import request
from xlpricer.sheets.ranges.plain_block import read_plain_block

STYLES = [
    {},
    {"style": "Binary", "pays": "asset", "payout": 2},
    {"exercise": "bermudan", "dates": 4},
    {"style": "american", "qty": -3},
    {"barrier": 120, "barrier_type": "UO", "rebate": 1.5, "dates": "monthly"},
    {"lower": 80, "upper": 130.0, "barrier_type": "KI", "method": "laplace"},
    {"style": "asian", "average": "geometric", "dates": 3, "tolerance": 1e-4},
]
ODD = [
    0,
    1,
    True,
    -1,
    0.5,
    1e300,
    math.nan,
    math.inf,
    10**400,
    None,
    "",
    "3M",
    "put",
    "#N/A",
    46000,
]
NAMES = ["strike", "K", "expiry", "barrier", "dates", "days", "rebate", "spot", "strike*", "type"]


def random_call(rng):
    fields = {"type": "call", "strike": 100, "expiry": 1.0} | rng.choice(STYLES)
    if rng.random() < 0.4:
        fields[rng.choice([*fields, *NAMES])] = rng.choice(ODD)
    pairs = []
    for name in rng.choices(NAMES, k=rng.choice([0, 0, 1, 1, 2])):
        cells = [rng.choice([90, 110.5, 2] if rng.random() < 0.9 else ODD) for _ in range(3)]
        pairs += [
            rng.choice([name, [[name]]]),
            rng.choice([cells[0], [cells], [[cell] for cell in cells]]),
        ]
    return block(fields), [*pairs, *[None, None] * rng.randrange(2)]


def reading(contracts, pairs):
    try:
        read = request.Request(block(BS), contracts, pairs)
    except (XlpricerError, OverflowError) as error:
        return str(error)
    batches = [
        (
            batch.style,
            batch.method,
            batch.positions,
            {
                name: [str(v.times if hasattr(v, "times") else v) for v in column.tolist()]
                for name, column in batch.terms.items()
            },
        )
        for batch in read.batches
    ]
    return read.shape, read.faults, read.blank, batches


@pytest.mark.parametrize("seed", range(3))
def test_both_readers_agree(seed, monkeypatch):
    rng = random.Random(seed)
    calls = [random_call(rng) for _ in range(700)]
    plain = [call for call in calls if read_plain_block(*call, "black_scholes", "european")]
    assert 150 < len(plain) < 600
    quick = [reading(*call) for call in plain]
    monkeypatch.setattr(request, "read_plain_block", lambda *_: None)
    assert quick == [reading(*call) for call in plain]


@pytest.mark.parametrize("pairs", [[], ["expiry", [[1], [0]]], ["quantity", [[1, -2]]]])
def test_both_readers_agree_on_every_style(pairs, monkeypatch):
    contracts = [block(contract) for contract in CONTRACTS.values()]
    assert sum(bool(read_plain_block(c, pairs, "black_scholes", "european")) for c in contracts) > 9
    quick = [reading(contract, pairs) for contract in contracts]
    monkeypatch.setattr(request, "read_plain_block", lambda *_: None)
    assert str(quick) == str([reading(contract, pairs) for contract in contracts])
