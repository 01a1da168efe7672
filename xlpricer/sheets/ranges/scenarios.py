"""The models and markets that override pairs make out of one model range."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from xlpricer.errors import InputError
from xlpricer.limits import MAX_SCENARIOS
from xlpricer.market.clock import SAME_TIME
from xlpricer.market.market import Market
from xlpricer.market.shocks import Shock, in_order, move_levels, shocked_market
from xlpricer.models.base import Model
from xlpricer.numerics.compiler import Indices
from xlpricer.products.arrays import spread
from xlpricer.products.fields import STYLES
from xlpricer.risk.model_shocks import moved_parameters, on_own_rates
from xlpricer.risk.shocks import make_shock, shocked, years_passed
from xlpricer.sheets.cells.times import read_date
from xlpricer.sheets.ranges.model_range import ModelRange
from xlpricer.sheets.ranges.model_rows import (
    IMPLIED_ROWS,
    MARKET_SPELLINGS,
    ONLY_AT_PILLARS,
    Row,
    needs_pillar,
    row_name,
)
from xlpricer.sheets.ranges.overrides import OWN_SHOCK_SPELLINGS, Override

_UNLESS_GIVEN = {"dividend": 0.0, "borrow": 0.0, "time_weight": 1.0}


class Scenario(NamedTuple):
    """One model and market. `struck_spot` is what `strike_pct` and `barrier_pct` refer to.

    Where a pair is a shock, `unshocked` makes the market that has only the replacements.
    """

    model: Model | None
    market: Market
    struck_spot: float
    unshocked: Callable[[], Market] | None = None
    years_passed: float = 0.0  # the market is that of before, since it ages with each contract

    @property
    def valuation_date(self) -> float | None:
        """Its serial number, if the range gives one."""
        return self.market._clock.valuation_date

    def struck_in(self, style: str) -> Market | None:
        """The market before the shocks, if there are any and this style keeps something of it."""
        return self.unshocked() if self.unshocked and STYLES[style].struck else None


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


def plain_scenario(base: ModelRange, *, need_model: bool) -> Scenario:
    """The range as it stands."""
    model, market = base.model() if need_model else None, base.market()
    return Scenario(model, market, market.spot)


class ScenarioMaker:
    """Makes a scenario from one value of each pair, and checks only that outcome.

    What the pairs move is worked out once, as shocks that hold their pair's place as `value`.
    A replacement is the shock "=" on a row that has been made for it.
    """

    def __init__(self, base: ModelRange, pairs: Sequence[Override], *, need_model: bool) -> None:
        self._base, self._pairs, self._need_model = base, pairs, need_model
        self._count = count = sum(not pair.operation for pair in pairs)  # replacements come first
        moves = [
            Shock(row.name, operation or "=", place, row.pillar)
            for place, (row, operation, _, _) in enumerate(pairs)
            if isinstance(row, Row)
        ]
        replacements, shocks = moves[:count], moves[count:]
        self._typed = {move.name: int(move.value) for move in replacements}
        self._levels = {Row(name): value for name, value in base.rows.items()} | base.pillars
        for move in replacements:
            if move.name in MARKET_SPELLINGS:
                _make_room(self._levels, Row(move.name, move.pillar))
        if any(shock.operation == "=" for shock in shocks):  # else they apply as they were typed
            shocks = [*in_order(shocks)]
        self._holds_carry = any(Row(name) in self._levels for name in IMPLIED_ROWS)
        if base.kind:
            shocks = [*on_own_rates(base.kind, [*base.parameters, *self._typed], shocks)]
        self._on_rows: list[Shock] = []
        self._on_parameters: list[Shock] = []
        self._on_outcome: list[Shock] = []  # on what the rows only imply
        for move in (*replacements, *shocks):
            self._assign(move)

    def _assign(self, move: Shock) -> None:
        names, is_shock = {row.name for row in self._levels}, move.value >= self._count
        if move.name in OWN_SHOCK_SPELLINGS or (
            is_shock and self._moves_what_is_implied(move, names)
        ):
            self._on_outcome.append(move)
        elif move.name not in MARKET_SPELLINGS:
            self._on_parameters.append(move)
        else:
            if move.name in _UNLESS_GIVEN and move.name not in names:
                self._levels[Row(move.name)] = _UNLESS_GIVEN[move.name]
            pillar = _own_pillar(move, self._levels, self._base)
            self._on_rows.append(move._replace(pillar=pillar))

    def _moves_what_is_implied(self, shock: Shock, names: set[str]) -> bool:
        """Forwards imply yields, and inflation swaps imply forwards. Where the yields are held, a
        move of the rates carries the forwards along."""
        if shock.name in ("dividend", "borrow") and names & {"forward", "inflation_swap"}:
            # As a pair, dividend* scales the dividend rows and nothing else.
            return shock.operation != "*" or shock.pillar is not None
        if self._holds_carry and "forward" in names:
            rate_levels = self._base.kind._rate_levels if self._base.kind else ()
            return shock.name in ("rate", "forward", *rate_levels)
        return shock.name == "forward" and "forward" not in names

    def __call__(self, values: Sequence[float]) -> Scenario:
        """The scenario of these values."""
        edited, years = self._edited(values), 0.0
        model, market = edited.model() if self._need_model else None, edited.market()
        if self._on_outcome:
            shocks = [
                make_shock(
                    name,
                    operation,
                    values[int(place)],
                    pillar and edited.pillar_years(Row(name, pillar)),
                )
                for name, operation, place, pillar in self._on_outcome
            ]
            years = years_passed(shocks)
            model, market = (
                shocked(model, market, shocks) if model else (None, shocked_market(market, shocks))
            )
        # A shock leaves contracts where they were struck.
        spot = values[self._typed["spot"]] if "spot" in self._typed else self._base.rows.get("spot")
        unshocked = partial(self._unshocked, values) if self._count < len(values) else None
        return Scenario(model, market, spot or market.spot, unshocked, years)

    def _unshocked(self, values: Sequence[float]) -> Market:
        replaced = ScenarioMaker(self._base, self._pairs[: self._count], need_model=False)
        return replaced._edited(values).market()

    def _edited(self, values: Sequence[float]) -> ModelRange:
        kind, parameters, levels = self._base.kind, self._base.parameters, self._levels.copy()
        for name, operation, place, pillar in self._on_rows:
            move_levels(levels, Shock(name, operation, values[int(place)], pillar))
        if kind and self._on_parameters:
            moves = [Shock(s.name, s.operation, values[int(s.value)]) for s in self._on_parameters]
            if kind._rate_levels and self._repeats_own_rates(levels, values):
                levels = {row: value for row, value in levels.items() if row.name != "rate"}
            parameters = moved_parameters(kind, parameters, moves)
        edited = _model_range(kind, parameters, levels)
        if "valuation_date" in edited.rows:
            read_date("valuation_date", edited.rows["valuation_date"])
        return edited

    def _repeats_own_rates(self, levels: dict[Row, float], values: Sequence[float]) -> bool:
        """Whether the rate only repeats the model's, and so makes way when parameters move."""
        if not any(row.name == "rate" for row in levels):
            return False
        given = self._base.parameters
        typed = {n: values[place] for n, place in self._typed.items() if n not in MARKET_SPELLINGS}
        before = given | typed if "rate" in self._typed else typed | given
        unmoved = _model_range(self._base.kind, before, levels)
        return bool(unmoved.own_rates() and unmoved.market())  # which refuses any other rate


def _make_room(levels: dict[Row, float], row: Row) -> None:
    """A flat value takes the place of a curve, and a flat yield that of the forwards."""
    if row in ONLY_AT_PILLARS:
        raise needs_pillar(row.name)
    replaced = ("dividend", "forward") if row.name == "dividend" else (row.name,)
    for old in list(levels) if row.pillar is None else ():
        if old.name in replaced and old != row:
            del levels[old]
    levels.setdefault(row, 0.0)


def _own_pillar(shock: Shock, levels: dict[Row, float], base: ModelRange) -> float | None:
    """The range's own way to write the shock's pillar, such as 3M for 0.25."""
    wanted = Row(shock.name, shock.pillar)
    if wanted.pillar is None or wanted in levels:
        return wanted.pillar
    years = base.pillar_years(wanted)
    for row in levels:
        if (
            row.name == wanted.name
            and row.pillar
            and abs(base.pillar_years(row) - years) < SAME_TIME
        ):
            return row.pillar
    raise InputError(f"the model range has no row {row_name(wanted)} to shock")


def _model_range(
    kind: type[Model] | None, parameters: dict[str, float], levels: dict[Row, float]
) -> ModelRange:
    rows = {row.name: value for row, value in levels.items() if row.pillar is None}
    pillars = {row: value for row, value in levels.items() if row.pillar is not None}
    return ModelRange(kind, parameters, rows, pillars)
