"""The models and markets that override pairs make out of one model range."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from xlpricer.errors import InputError
from xlpricer.limits import MAX_SCENARIOS
from xlpricer.market.clock import Clock
from xlpricer.market.market import Market
from xlpricer.market.shocks import Pillars, Shock, in_order, moved_levels, shocked_market
from xlpricer.models.base import Model
from xlpricer.numerics.compiler import Indices
from xlpricer.products.arrays import spread
from xlpricer.products.fields import STYLES
from xlpricer.products.schedule import SAME_TIME
from xlpricer.risk.model_shocks import moved_parameters, on_own_rates
from xlpricer.risk.shocks import make_shock, shocked, years_passed
from xlpricer.sheets.cells.times import read_date
from xlpricer.sheets.ranges.model_range import ModelRange
from xlpricer.sheets.ranges.model_rows import MARKET_SPELLINGS, Row, needs_pillar, row_name
from xlpricer.sheets.ranges.overrides import OWN_SHOCK_SPELLINGS, Override


class Scenario(NamedTuple):
    """One model and market. `struck_spot` is what `strike_pct` and `barrier_pct` refer to.

    Where a pair is a shock, `unshocked` makes the scenario that has only the replacements.
    """

    model: Model | None
    market: Market
    struck_spot: float
    unshocked: "Callable[[], Scenario] | None" = None
    years_passed: float = 0.0  # the market is that of before, since it ages with each contract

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
    moves = [_move(override, value) for override, value in zip(overrides, values, strict=True)]
    count = sum(not override.operation for override in overrides)  # replacements come first
    replacements, shocks = moves[:count], moves[count:]
    if any(shock.operation == "=" for shock in shocks):  # else they apply as they were typed
        shocks = in_order(shocks)
    edited, on_market = _edited(base, replacements, shocks)
    model, market = edited.model() if need_model else None, edited.market()
    if on_market and model is not None:
        model, market = shocked(model, market, on_market)
    elif on_market:
        market = shocked_market(market, on_market)
    # A shock leaves contracts where they were struck.
    spot = next((m.value for m in replacements if m.name == "spot"), base.rows.get("spot"))
    unshocked = partial(make_scenario, base, overrides[:count], values[:count], need_model=False)
    return Scenario(
        model, market, spot or market.spot, unshocked if shocks else None, years_passed(shocks)
    )


def _move(override: Override, value: float) -> Shock:
    """What one value of a pair does. A pillar is a coded time, as in the range."""
    assert isinstance(override.target, Row)
    name, pillar = override.target
    make = make_shock if name in OWN_SHOCK_SPELLINGS else Shock
    return make(name, override.operation or "=", value, pillar)


def _edited(
    base: ModelRange, replacements: Sequence[Shock], shocks: Sequence[Shock]
) -> tuple[ModelRange, list[Shock]]:
    """The range once its rows have moved, and the shocks that move what only those rows imply."""
    kind, levels, on_rows, on_market = base.kind, _levels(base), [], []
    on_parameters = [move for move in replacements if move.name not in MARKET_SPELLINGS]
    typed = {move.name: move.value for move in on_parameters}
    for move in replacements:
        if move.name in MARKET_SPELLINGS:
            _type_over(levels, move)
    levels.setdefault("dividend", [(None, 0.0)])
    for shock in on_own_rates(kind, base.parameters | typed, shocks) if kind else shocks:
        if shock.name in OWN_SHOCK_SPELLINGS or _moves_what_is_implied(shock, levels):
            on_market.append(shock)
        elif shock.name in MARKET_SPELLINGS:
            on_rows.append(shock._replace(pillar=_own_pillar(shock, levels, base.clock)))
        else:
            on_parameters.append(shock)
    parameters = base.parameters
    if kind and on_parameters:
        parameters = moved_parameters(kind, parameters, on_parameters)
        if kind._rate_levels and "rate" in levels:
            is_rate_typed = any(move.name == "rate" for move in replacements)
            before = base.parameters | typed if is_rate_typed else typed | base.parameters
            _drop_repeated_rate(kind, before, levels)
    edited = _model_range(kind, parameters, levels | moved_levels(levels, on_rows))
    if "valuation_date" in edited.rows:
        read_date("valuation_date", edited.rows["valuation_date"])
    return edited, [_with_pillar_in_years(shock, edited.clock) for shock in on_market]


def _type_over(levels: dict[str, Pillars], move: Shock) -> None:
    name, _, value, pillar = move
    if pillar is not None:
        levels[name] = [*(dict(levels.get(name, ())) | {pillar: value}).items()]
    elif name in ("forward", "cash_dividend"):
        raise needs_pillar(name)
    elif name == "spot" and name in levels:
        levels |= moved_levels(levels, [move])
    else:  # a flat value takes the place of a curve, and a flat yield that of the forwards
        levels[name] = [(None, value)]
        if name == "dividend":
            levels.pop("forward", None)


def _moves_what_is_implied(shock: Shock, levels: dict[str, Pillars]) -> bool:
    """Forwards imply yields, and inflation swaps imply forwards."""
    if shock.name == "forward":
        return "forward" not in levels
    # As a pair, dividend* scales the dividend rows and nothing else.
    is_scaled = shock.operation == "*" and shock.pillar is None
    is_quoted = "forward" in levels or "inflation_swap" in levels
    return shock.name == "dividend" and is_quoted and not is_scaled


def _own_pillar(shock: Shock, levels: dict[str, Pillars], clock: Clock) -> float | None:
    """The range's own way to write the shock's pillar, such as 3M for 0.25."""
    own = [pillar for pillar, _ in levels.get(shock.name, ()) if pillar is not None]
    if shock.name in levels and (shock.pillar is None or shock.pillar in own):
        return shock.pillar
    name = row_name(Row(shock.name, shock.pillar))
    years = partial(clock.years, f"the pillar of {name}", past=True)
    for pillar in own:
        if shock.pillar is not None and abs(years(pillar) - years(shock.pillar)) < SAME_TIME:
            return float(pillar)
    raise InputError(f"{name}{shock.operation} needs a {name} row in the model range")


def _with_pillar_in_years(shock: Shock, clock: Clock) -> Shock:
    if shock.pillar is None:
        return shock
    return shock._replace(pillar=clock.years(f"a {shock.name} pillar", shock.pillar))


def _drop_repeated_rate(
    kind: type[Model], parameters: dict[str, float], levels: dict[str, Pillars]
) -> None:
    """A rate that only repeats the model's own makes way for the one that new parameters give."""
    unmoved = _model_range(kind, parameters, levels)
    if unmoved.own_rates():
        unmoved.market()  # which refuses a rate that is not the model's
        del levels["rate"]


def _levels(read: ModelRange) -> dict[str, Pillars]:
    levels: dict[str, list[tuple[float | None, float]]] = {}
    for (name, pillar), value in [
        *((Row(n), v) for n, v in read.rows.items()),
        *read.pillars.items(),
    ]:
        levels.setdefault(name, []).append((pillar, value))
    return dict(levels)


def _model_range(
    kind: type[Model] | None, parameters: dict[str, float], levels: dict[str, Pillars]
) -> ModelRange:
    made = ModelRange(kind, parameters, {}, {})
    for name, level in levels.items():
        for pillar, value in level:
            if pillar is None:
                made.rows[name] = value
            else:
                made.pillars[Row(name, pillar)] = value
    return made
