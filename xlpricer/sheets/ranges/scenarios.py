"""The models and markets that override pairs make out of one model range."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from xlpricer.errors import InputError
from xlpricer.limits import MAX_SCENARIOS
from xlpricer.market.market import Market
from xlpricer.models.base import Model, rebalanced
from xlpricer.numerics.compiler import Indices
from xlpricer.products.arrays import spread
from xlpricer.products.fields import STYLES
from xlpricer.sheets.cells.times import read_date
from xlpricer.sheets.ranges.model_range import ModelRange
from xlpricer.sheets.ranges.model_rows import MARKET_SPELLINGS, Row, needs_pillar, row_name
from xlpricer.sheets.ranges.overrides import Operation, Override, apply_operation


class Scenario(NamedTuple):
    """One model and market. `struck_spot` is what `strike_pct` and `barrier_pct` refer to.

    Where a pair is a shock, `unshocked` makes the scenario that has only the replacements.
    """

    model: Model | None
    market: Market
    struck_spot: float
    unshocked: "Callable[[], Scenario] | None" = None

    @property
    def valuation_date(self) -> float | None:
        """Its serial number, if the range gives one."""
        return self.market._clock.valuation_date

    def struck_in(self, style: str) -> Market | None:
        """The market before the shocks, if there are any and this style keeps something of it."""
        return self.unshocked().market if self.unshocked and STYLES[style].struck else None


def group_cells(
    overrides: Sequence[Override], shape: tuple[int, int]
) -> Iterator[tuple[list[float], Indices]]:
    """Each different combination of override values, and the cells that have it."""
    groups: dict[tuple[float, ...], list[int]] = {}
    columns = (spread(override.column.values, shape).tolist() for override in overrides)
    for position, values in enumerate(zip(*columns, strict=True)):
        if all(value == value for value in values):  # else blank or bad, and marked as such
            groups.setdefault(values, []).append(position)
            if len(groups) > MAX_SCENARIOS:
                raise InputError(
                    f"the overrides make over {MAX_SCENARIOS:,} different models and markets, "
                    "which is the limit; use fewer values"
                )
    for values, positions in groups.items():
        yield list(values), np.array(positions)


def make_scenario(
    base: ModelRange, overrides: Sequence[Override], values: Sequence[float], *, need_model: bool
) -> Scenario:
    """Apply one value of each override, and check the outcome."""
    if not overrides:
        model, market = base.model() if need_model else None, base.market()
        return Scenario(model, market, market.spot, None)
    edited = ModelRange(base.kind, dict(base.parameters), dict(base.rows), dict(base.pillars))
    unshocked = None
    struck_spot = base.rows.get("spot")
    for override, value in zip(overrides, values, strict=True):
        assert isinstance(override.target, Row)
        spot = edited.rows.get("spot")
        for row in _rows_moved(edited, override.target, override.operation):
            _edit(edited, row, override.operation, value)
        if override.target.name == "spot":
            if override.operation == "=":  # a shock leaves contracts where they were struck
                struck_spot = value
            for row in edited.pillars:
                if row.name == "forward" and spot:
                    edited.pillars[row] *= edited.rows["spot"] / spot
    if base.kind is not None:
        held = [override.target.name for override in overrides if isinstance(override.target, Row)]
        edited.parameters = rebalanced(base.kind, base.parameters, edited.parameters, held)
        # A rate that only repeats the model's own makes way for a new one.
        levels = base.kind._rate_levels
        is_new = levels and levels[0] in held and "rate" not in held
        if is_new and base.own_rates(base.rows.get("rate")):
            edited.rows.pop("rate", None)
    if overrides[-1].operation != "=":
        kept = sum(override.operation == "=" for override in overrides)  # they come first
        unshocked = partial(make_scenario, base, overrides[:kept], values[:kept], need_model=False)
    model = edited.model() if need_model else None
    market = edited.market()
    return Scenario(model, market, struck_spot or market.spot, unshocked)


def _rows_moved(edited: ModelRange, row: Row, operation: Operation) -> list[Row]:
    """A shock to the rate goes to a model's own rates, and to a row that repeats them."""
    if row.name != "rate" or row.pillar is not None or operation == "=" or not edited.kind:
        return [row]
    own = [Row(name) for name in edited.kind._rate_levels if name in edited.parameters]
    return own if own and "rate" not in edited.rows else [row, *own]


def _edit(edited: ModelRange, row: Row, operation: Operation, value: float) -> None:
    curve = [pillar for pillar in edited.pillars if pillar.name == row.name]
    if row.pillar is not None:
        if operation != "=" and row not in edited.pillars:
            raise _nothing_to_change(row, operation)
        edited.pillars[row] = apply_operation(operation, edited.pillars.get(row, 0.0), value)
    elif curve and operation != "=":
        for pillar in curve:
            edited.pillars[pillar] = apply_operation(operation, edited.pillars[pillar], value)
    elif row.name in ("forward", "cash_dividend"):
        raise needs_pillar(row.name)
    else:
        # A flat value takes the place of a curve, and a flat yield that of the forwards.
        replaced = (
            {row.name, "forward"} if (row.name, operation) == ("dividend", "=") else {row.name}
        )
        edited.pillars = {
            key: old for key, old in edited.pillars.items() if key.name not in replaced
        }
        is_market = row.name in MARKET_SPELLINGS
        rows = edited.rows if is_market else edited.parameters
        described = {} if is_market else edited.required_kind()._parameters_for(rows)
        defaults_to_zero = row.name == "dividend" or (
            row.name in described and described[row.name].optional
        )
        if operation != "=" and row.name not in rows and not defaults_to_zero:
            raise _nothing_to_change(row, operation)
        rows[row.name] = apply_operation(operation, rows.get(row.name, 0.0), value)
        if row.name == "valuation_date":
            read_date("valuation_date", rows[row.name])


def _nothing_to_change(row: Row, operation: Operation) -> InputError:
    name = row_name(row)
    return InputError(f"the override {name}{operation} needs a {name} row in the model range")
