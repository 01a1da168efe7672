"""The model range: names and values that give a model and its market."""

import functools
import re
from dataclasses import dataclass
from typing import Any

from xlpricer.domains import YEARS
from xlpricer.errors import InputError
from xlpricer.market.clock import Clock
from xlpricer.market.curve import Curve
from xlpricer.market.dates import iso_text
from xlpricer.market.market import YIELD, Market
from xlpricer.models.base import Model
from xlpricer.models.catalogue import MODELS
from xlpricer.sheets.cells.grid import (
    Grid,
    Range,
    Rows,
    as_grid,
    is_blank,
    reject_error_cell,
    shown,
    without_blanks,
)
from xlpricer.sheets.cells.names import key_of
from xlpricer.sheets.cells.numbers import parse_number, read_number
from xlpricer.sheets.cells.times import read_date
from xlpricer.sheets.ranges.inflation_curves import forwards_from_swaps
from xlpricer.sheets.ranges.model_rows import (
    MARKET_ROWS,
    MARKET_SPELLINGS,
    MODEL_ROW,
    find_row,
    needs_pillar,
    no_model,
    row_name,
    unknown_row,
)
from xlpricer.sheets.ranges.model_rows import MODEL_NAMES as MODEL_NAMES
from xlpricer.sheets.ranges.model_rows import Row as Row

_HEADINGS = {"name", "parameter", "parameters", "field", "input"}
_RESULT_ROW = re.compile(r"\s*fit[\s_-]", re.IGNORECASE)


@dataclass(slots=True)
class ModelRange:
    """The rows that have a value. Only `model` and `market` check them."""

    kind: type[Model] | None
    parameters: dict[str, float]
    rows: dict[str, float]  # the market rows that have no pillar
    pillars: dict[Row, float]
    blanks: tuple[str, ...] = ()  # the parameters that have a row but no value

    @property
    def clock(self) -> Clock:
        """What turns this range's dates and tenors into years."""
        return Clock(self.rows.get("valuation_date"))

    def required_kind(self) -> type[Model]:
        """The kind of model."""
        if self.kind is None:
            raise no_model()
        return self.kind

    def model(self) -> Model:
        """The model."""
        model = self.required_kind().from_parameters(self.parameters)
        return model._in_market(self.market())[0] if model._has_short_rate else model

    def own_rates(self, rate: object = None) -> Curve | None:
        """The curve that the model puts in place of `rate`, if it has one."""
        return self.kind._own_rates(self.parameters, rate) if self.kind else None

    def blanks_to_fit(self) -> list[str]:
        """The blank rows that ask for a parameter: all but those of optional ones."""
        described = self.required_kind()._parameters_for((*self.parameters, *self.blanks))
        return [n for n in self.blanks if not (described[n].optional or described[n].omissible)]

    def market(self) -> Market:
        """The market, with its pillars in years."""
        if self.kind and self.kind._has_short_rate:
            return self._build_market()
        return _shared_market(tuple(self.rows.items()), *self.pillars.items())

    def _build_market(self) -> Market:
        rows: dict[str, Any] = self.rows | self._curves() if self.pillars else self.rows
        if self.kind and self.kind._has_short_rate and (own := self.own_rates(rows.get("rate"))):
            rows = rows | {"rate": own}
        if "spot" not in rows or "rate" not in rows:
            missing = " and ".join(name for name in ("spot", "rate") if name not in rows)
            raise InputError(f"the model range needs a value for {missing}")
        if "inflation_swap" in rows:
            rows = rows | {"forward": forwards_from_swaps(rows)}
        cash = rows.get("cash_dividend")
        paid = [*zip(cash.times, cash.values, strict=True)] if cash else ()
        return Market(
            rows["spot"], rows["rate"], rows.get("dividend", 0.0), rows.get("forward"), paid,
            precision=rows.get("precision"), _clock=self.clock,
        )  # fmt: skip

    def _curves(self) -> dict[str, Curve]:
        points: dict[str, dict[float, float]] = {}
        for row, value in self.pillars.items():
            assert row.pillar is not None
            is_cash = row.name == "cash_dividend"
            years = self.clock.years(f"a {row.name} pillar", row.pillar, past=is_cash)
            if is_cash and years <= 0:  # spot is already ex that dividend
                continue
            if years in points.setdefault(row.name, {}):
                raise InputError(f"{row.name} has two pillars at {years:.6g} years; remove one")
            if row.name == "dividend" and row.pillar > YEARS.high and value >= 0.25:
                raise InputError(
                    f"{row_name(row)} = {value:.10g} would be a yield of {100 * value:.6g}%; for "
                    "an amount name the row cash_dividend, and for such a yield use a tenor"
                )
            if row.name in ("rate", "dividend"):
                YIELD.check(row_name(row), value)
            points[row.name][years] = value
        for name in points.keys() & self.rows.keys():
            raise InputError(f"{name} is given both flat and as a curve; remove one of them")
        return {name: Curve(list(curve), list(curve.values())) for name, curve in points.items()}

    def market_cells(self) -> Rows:
        """The market as rows that read back the same."""
        cells: Rows = [
            [name, iso_text(value) if name == "valuation_date" else value]
            for name, value in self.rows.items()
        ]
        return cells + [[row_name(row), value] for row, value in self.pillars.items()]


@functools.lru_cache(maxsize=64)
def _shared_market(rows: tuple[tuple[str, float], ...], *pillars: tuple[Row, float]) -> Market:
    """A sheet's formulas mostly have one market, whose curves need then be made only once."""
    return ModelRange(None, {}, dict(rows), dict(pillars))._build_market()


def read_model_range(argument: Range) -> ModelRange:
    """Read names and values, in columns or in rows."""
    if type(argument) is list and len(argument) > 2 and type(argument[0]) is list:
        try:  # the usual two columns, with nothing to tidy
            names, values = zip(*argument, strict=True)
        except TypeError, ValueError:
            names = values = (None,)
        if names[0] == "model" and _all_named(names):
            return read_rows(names, values)
    return read_rows(*names_and_values(as_grid(argument)))


def named_kind(grid: Grid) -> type[Model] | None:
    """The kind of model that a range names, without reading the rest of it."""
    names, values = names_and_values(grid)
    position = _model_position(names)
    return None if position is None else MODELS[MODEL_NAMES.read("model", values[position])]


def read_rows(names: tuple[Any, ...], values: tuple[Any, ...]) -> ModelRange:
    """Read a value for each name."""
    model_at = _model_position(names)
    kind = None if model_at is None else MODEL_NAMES.read("model", values[model_at])
    read = ModelRange(MODELS[kind] if kind else None, {}, {}, {})
    parameters, others = _layout(kind, names)
    for position, name in parameters:
        cell = values[position]
        if type(cell) is float and cell - cell == 0:
            read.parameters[name] = cell
        elif not is_blank(cell):
            read.parameters[name] = read_number(name, cell)
        else:
            read.blanks += (name,)
    for position, row, label in others:
        cell = values[position]
        if type(cell) is float and cell - cell == 0 and label != "valuation_date":
            if row.pillar is None:
                read.rows[label] = cell
            else:
                read.pillars[row] = cell
        elif row.pillar is not None:
            if is_blank(cell):  # its neighbours would silently stand in for it
                raise InputError(f"{label} has no value; give it one, or remove the row")
            read.pillars[row] = read_number(label, cell)
        elif not is_blank(cell):
            read.rows[label] = (read_date if label == "valuation_date" else read_number)(
                label, cell
            )
    if kind in ("kou", "kou_cir") and "dividend" in read.rows and "p" in read.parameters:
        _reject_down_probability(names, read.parameters["p"], read.rows["dividend"])
    return read


def _reject_down_probability(names: tuple[Any, ...], up: float, dividend: float) -> None:
    is_the_rest = dividend and abs(up + dividend - 1) < 1e-9
    if is_the_rest and any(isinstance(name, str) and key_of(name) == "q" for name in names):
        raise InputError(
            f"q = {dividend:.10g} is read as the dividend yield, but it looks like Kou's 1 - p; "
            "remove the row, or name it dividend"
        )


def names_and_values(grid: Grid) -> tuple[tuple[Any, ...], tuple[Any, ...]]:
    """The two lines of a range, whichever way it runs, less blanks and any heading."""
    if len(grid[0]) == 2 and grid[0][0] == "model" and len(grid) > 2:
        first, second = zip(*grid, strict=True)
        if _all_named(first):  # nothing to tidy
            return first, second
    rows = without_blanks(grid)
    if not rows:
        raise InputError("the model range is empty")
    columns = list(zip(*rows, strict=True))
    if len(rows) == 1 and len(columns) == 1:
        reject_error_cell("the model range", rows[0][0])
        raise InputError(
            f"the model range is the single cell {shown(rows[0][0])}; it needs names and values, "
            "such as those that XLP_TEMPLATE gives"
        )
    across, down = (
        sum(bool(MODEL_ROW.find(cell) or MARKET_ROWS.find(cell)) for cell in line)
        for line in (rows[0], columns[0])
    )
    transposed = across > down or (across == down and len(columns) > len(rows) == 2)
    names, *rest = rows if transposed else columns
    if not rest:
        reject_error_cell("the model range", names[0])
        raise InputError("the model range has names but no values; select both")
    values, *notes = rest
    for note in (cell for line in notes for cell in line if not is_blank(cell)):
        if not isinstance(note, str) or parse_number("a note", note) is not None:
            raise InputError(
                f"the model range has a further value, {shown(note)}, beside its names and "
                "values; select just those, and use override pairs for a what-if"
            )
    is_heading = all(isinstance(cell, str) for cell in (names[0], values[0]))
    if is_heading and key_of(names[0]) in _HEADINGS and key_of(values[0]) in ("value", "values"):
        return tuple(names[1:]), tuple(values[1:])
    return tuple(names), tuple(values)


@functools.lru_cache(maxsize=256)
def _all_named(names: tuple[Any, ...]) -> bool:
    return not any(map(is_blank, names))


@functools.lru_cache(maxsize=256)
def _model_position(names: tuple[Any, ...]) -> int | None:
    found = [position for position, name in enumerate(names) if MODEL_ROW.find(name)]
    if len(found) > 1:
        raise InputError("model is given twice in the model range; remove one")
    return found[0] if found else None


@functools.lru_cache(maxsize=256)
def _layout(
    kind: str | None, names: tuple[Any, ...]
) -> tuple[list[tuple[int, str]], list[tuple[int, Row, str]]]:
    """The position and name of each parameter; the position, meaning and name of each other row."""
    parameters, others = [], []
    seen: dict[Row, object] = {}
    after_results = False
    for position, name in enumerate(names):
        # An array formula entered over too many rows is padded with #N/A.
        is_padding = after_results and getattr(name, "code", name) == "#N/A"
        after_results = is_padding or (isinstance(name, str) and bool(_RESULT_ROW.match(name)))
        if after_results or MODEL_ROW.find(name):
            continue
        row = find_row(kind, name)
        if row is None:
            raise unknown_row(kind, name)
        if row in (Row("forward"), Row("cash_dividend")):
            raise needs_pillar(row.name)
        if row in seen:
            raise InputError(
                f"{row_name(row)} is given twice in the model range, as {shown(seen[row])} and "
                f"{shown(name)}; remove one"
            )
        seen[row] = name
        if row.name in MARKET_SPELLINGS:
            others.append((position, row, row_name(row)))
        else:
            parameters.append((position, row.name))
    return parameters, others
