"""The time of one cell for swings, forward-starts, cliquets and variance swaps, at the default
tolerance unless another is named: python -m benchmarks.periodic"""

import timeit
from collections.abc import Iterator
from functools import partial

from xlpricer.formulas import OPTION_PRICE, XLP_TEMPLATE

LEVY = ("black_scholes", "merton", "kou", "nig", "vg", "cgmy", "meixner")
EVERY = (*LEVY, "heston", "bates", "mean_reverting")
REVERTING = ("mean_reverting",)

PUT = {"type": "put", "strike": 100, "expiry": 1}
FORWARD = {"style": "forward_start", "type": "call", "strike_pct": 1, "start": 0.5, "expiry": 1}
CLIQUET = {"style": "cliquet", "expiry": 1, "dates": 12, "local_floor": -0.02, "local_cap": 0.03}
SWAP = {"style": "variance_swap", "expiry": 1, "dates": "daily", "vol_strike": 0.2}
SWING = PUT | {"style": "swing", "dates": "weekly", "rights": 10}

CONTRACTS = {
    "Forward-start call": (FORWARD, EVERY),
    "Monthly cliquet, local bounds": (CLIQUET, EVERY),
    "Monthly cliquet, global bounds too": (CLIQUET | {"global_floor": 0, "global_cap": 0.15}, LEVY),
    "Daily variance swap": (SWAP, EVERY),
    "Monthly swing, 4 rights": (SWING | {"dates": 12, "rights": 4}, LEVY + REVERTING),
    "Weekly swing, 10 rights": (SWING, LEVY + REVERTING),
    "The same, at least 5, two weeks apart": (
        SWING | {"min_rights": 5, "wait": "2W"},
        LEVY + REVERTING,
    ),
    "Daily swing, 30 rights": (SWING | {"dates": "daily", "rights": 30}, LEVY + REVERTING),
    "The same, to 1e-4": (
        SWING | {"dates": "daily", "rights": 30, "tolerance": 1e-4},
        ("vg", "cgmy", "meixner"),
    ),
    "Monthly Bermudan": (PUT | {"style": "bermudan", "dates": 12}, REVERTING),
    "American": (PUT | {"style": "american"}, REVERTING),
}


def milliseconds(model: str, fields: dict) -> str:
    """The best of three calls after the first, or the error."""
    run = partial(OPTION_PRICE, XLP_TEMPLATE(model), [list(row) for row in fields.items()])
    cell = run()[0][0]
    if not isinstance(cell, float):
        return cell.code
    seconds = min(timeit.repeat(run, number=1, repeat=3))
    return f"{1e3 * seconds:.{int(seconds < 0.01)}f}"


def table() -> Iterator[str]:
    yield f"| Contract, ms | {' | '.join(EVERY)} |\n" + "|---" * (len(EVERY) + 1) + "|"
    for name, (fields, models) in CONTRACTS.items():
        cells = (milliseconds(model, fields) if model in models else "" for model in EVERY)
        yield f"| {name} | {' | '.join(cells)} |"


if __name__ == "__main__":
    for line in table():
        print(line, flush=True)
