"""The fields that belong to no one family of contracts."""

from xlpricer.domains import LEVEL, YEARS, Domain
from xlpricer.limits import MAX_DATES
from xlpricer.products.declarations import Choice, Field

# The code is the sign of the payoff.
OPTION_TYPE = Choice(
    {"call": 1.0, "put": -1.0},
    {"c": "call", "p": "put", "calls": "call", "puts": "put"}
    | {"cap": "call", "floor": "put", "caplet": "call", "floorlet": "put"},
)
AMOUNT = Domain(0, 1e100, "[)")

FIELDS = {
    "type": Field(
        OPTION_TYPE, ("option type", "call put", "call/put", "put call", "put/call", "c/p", "cp")
    ),
    "strike": Field(LEVEL, ("k", "strike price", "strikes"), is_amount=True),
    "expiry": Field(
        YEARS,
        ("t", "maturity", "expiration", "expiry date", "expiration date", "tenor", "years"),
        is_time=True,
    ),
    "payout": Field(AMOUNT),
    "elapsed": Field(YEARS),
    "quantity": Field(Domain(-1e50, 1e50), ("qty",)),
    "tolerance": Field(Domain(0, 1e100, remedy="leave it blank for the default"), ("tol",)),
    # Of a simulation.
    "steps": Field(Domain(0, MAX_DATES, "[]", remedy="leave it blank for automatic")),
}
