"""One evaluation of the whole workbook by formualizer, with every array's range given.

formualizer never spills here: its own spills stop at 10,000 cells, and ignore merged cells and the
fixed range of a legacy array. Each formula hands its whole result to `XLP.KEEP`, and each other
cell of its range fetches an element with `XLP.ITEM`. To formualizer these are ordinary formulas
that depend on the first cell, so it orders them and finds circles through them.
"""

from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor

import formualizer

from xlpricer.errors import CellError, InputError
from xlpricer.formulas.registry import WorksheetFunction
from xlpricer.hosts.headless import values
from xlpricer.hosts.headless.addresses import Area, Position
from xlpricer.hosts.headless.book import MAX_ARRAY_CELLS, Book
from xlpricer.hosts.headless.context import Context, Layout, UntranslatableError, unreadable
from xlpricer.hosts.headless.corrections import array_sum, select
from xlpricer.hosts.headless.excel_functions import ExcelFunctions, new_workbook
from xlpricer.hosts.headless.references import engine_address, engine_area, engine_sheet
from xlpricer.hosts.headless.translation import Translator, locate
from xlpricer.sheets.cells.grid import Cell, Rows

CIRCULAR = CellError("#REF!", "circular reference: the formula depends on its own result")

_NO_LIMIT = 2**31 - 1
# formualizer reserves memory for every cell up to a sheet's last row and column.
_MAX_SPANNED_CELLS = 1_000_000_000


class Functions:
    """The worksheet functions. They are stateless, so each distinct call is made only once."""

    def __init__(self, functions: Mapping[str, WorksheetFunction]) -> None:
        self._functions = {name.upper(): function for name, function in functions.items()}
        self._results: dict[str, Rows] = {}

    def __contains__(self, name: object) -> bool:
        return name in self._functions

    def call(self, name: str, arguments: tuple[object, ...]) -> Rows:
        key = repr((name, arguments))
        if key not in self._results:
            try:
                rows = values.to_rows(self._functions[name].call(*map(_argument, arguments)))
            except Exception as error:  # formualizer would swallow it, message and all.
                rows = [[CellError("#VALUE!", f"internal error in {name}: {error!r}")]]
            self._results[key] = [["" if cell is None else cell for cell in row] for row in rows]
        return self._results[key]


class Evaluation:
    """The results for one layout, each under the position of its formula.

    `refused` holds the formulas that cannot be calculated here, and `raised` the first error of
    each code that arose inside a formula, whether or not it reached the result.
    """

    def __init__(
        self, book: Book, functions: Functions, layout: Layout, circular: set[Position]
    ) -> None:
        self.layout = layout
        self.results: dict[Position, Rows] = {}
        self.refused: set[Position] = set()
        self.raised: dict[tuple[Position, str], CellError] = {}
        # formualizer tries a formula with INDIRECT before its inputs are ready, so what a callback
        # finds is pending until KEEP, and only the last attempt counts.
        self._pending_refusals: dict[Position, CellError] = {}
        self._pending_reads: dict[Position, list[Area]] = {}
        self._computed_reads: dict[Position, list[Area]] = {}
        self._array_cells = 0
        self._functions = functions
        self._excel_functions = ExcelFunctions()
        self.context = Context(book, layout, functions, self._excel_functions)
        self._formulas = list(book.formulas.values())
        self._workbook = new_workbook()
        for position in circular:
            self._refuse(position, CIRCULAR)
        _check_span(book, self.context.filled)
        self._load(book)
        self._evaluate(book)
        self._collect()

    def dependents(self, position: Position) -> list[Position]:
        """The cells whose formulas refer to this one."""
        report = self._workbook.dependents(
            engine_address(position.area()), max_results=_NO_LIMIT, max_work=_NO_LIMIT
        )
        named = [area.corner for item in report.dependents if (area := engine_area(item.cell))]
        return named + [
            reader
            for reader, areas in self._computed_reads.items()
            if any(area.overlaps(position.area()) for area in areas)
        ]

    def _load(self, book: Book) -> None:
        callbacks: dict[str, Callable[..., object]] = {
            "KEEP": self._keep,
            "ITEM": self._item,
            "CALL": self._call,
            "EACH": self._each,
            "SELECT": self._select,
            "ARRAY_SUM": self._array_sum,
            "SCALAR": self._scalar,
            "RESOLVE": self._resolve,
            "OFFSET": self._offset,
            "ERROR": self._error,
            "BLANK": lambda: None,
            "CAPPED": lambda _number, value: values.rows_to_engine(values.to_rows(value)),
        }
        for name, callback in callbacks.items():
            self._workbook.register_function(f"XLP.{name}", callback)
        for index in range(len(book.sheets)):
            self._workbook.add_sheet(engine_sheet(index))
        for position, constant in book.constants.items():
            self._workbook.set_value(*_place(position), values.to_engine(constant))
        for number, formula in enumerate(self._formulas):
            first = formula.position
            if first not in self.refused:
                self._load_formula(number)
            if first in self.refused:
                self._workbook.set_value(*_place(first), values.to_engine(self._first(first)))
            for cell in (self.layout[first] or first.area()).positions():
                if cell != first:
                    offset = f"{cell.row - first.row},{cell.column - first.column}"
                    item = f"=XLP.ITEM({number},{first.a1},{offset})"
                    self._workbook.set_formula(*_place(cell), item)

    def _load_formula(self, number: int) -> None:
        formula = self._formulas[number]
        try:
            text = Translator(self.context, formula, number).formula()
            self._workbook.set_formula(*_place(formula.position), f"=XLP.KEEP({number},{text})")
        except UntranslatableError as refusal:
            self._refuse(formula.position, refusal.error)
        except (RuntimeError, formualizer.ExcelEvaluationError) as error:
            cause = CIRCULAR if "#CIRC" in str(error) else unreadable(formula.text).error
            self._refuse(formula.position, cause)

    def _evaluate(self, book: Book) -> None:
        # On the main thread, Ctrl+C would land in a callback and become one cell's #VALUE!.
        with ThreadPoolExecutor(1) as worker:
            try:
                worker.submit(self._workbook.evaluate_all).result()
            except (RuntimeError, formualizer.ExcelEvaluationError) as error:
                self._check_array_cells(book)
                raise InputError(f"{book.package.path} cannot be calculated: {error}") from error
            except BaseException:
                self._workbook.cancel()
                raise
        self._check_array_cells(book)

    def _check_array_cells(self, book: Book) -> None:
        if self._array_cells > MAX_ARRAY_CELLS:
            raise InputError(
                f"{book.package.path} cannot be calculated: its formulas give arrays of over "
                f"{MAX_ARRAY_CELLS:,} cells in all"
            )

    def _collect(self) -> None:
        """Pick up the errors with which formualizer ends a formula before it reaches KEEP."""
        for position, area in self.layout.items():
            value = self._workbook.get_value(*_place(position))
            kind = values.error_kind(value)
            kept = position in self.results
            if kind == "Circ":
                self._refuse(position, CIRCULAR)
            elif not kept or (kind and area and not isinstance(self._first(position), CellError)):
                self.results[position] = values.to_rows(value)
        for position, error in self._pending_refusals.items():
            self._refuse(position, error)

    def _first(self, position: Position) -> Cell:
        return self.results[position][0][0]

    def _refuse(self, position: Position, error: CellError) -> None:
        self.refused.add(position)
        self.results[position] = [[error]]

    def _refuse_later(self, position: Position, error: CellError) -> object:
        """Refuse a formula from within one of its callbacks."""
        self._pending_refusals.setdefault(position, error)
        return values.to_engine(error)

    def _position(self, number: float) -> Position:
        return self._formulas[int(number)].position

    def _keep(self, number: float, result: object) -> object:
        position = self._position(number)
        self._array_cells += _array_size(result) - _array_size(self.results.get(position))
        if self._array_cells > MAX_ARRAY_CELLS:
            self._workbook.cancel()
            return None
        if reads := self._pending_reads.pop(position, None):
            self._computed_reads[position] = reads
        if refusal := self._pending_refusals.pop(position, None):
            self._refuse(position, refusal)
        else:
            self.refused.discard(position)
            rows = values.to_rows(result)
            # A formula that reads a blank cell gives 0.
            self.results[position] = [[0.0 if c is None else c for c in row] for row in rows]
        if self.layout[position] is None:
            return values.to_engine(CellError("#SPILL!", ""))
        return values.to_engine(self._first(position))

    def _item(self, number: float, first: object, row: float, column: float) -> object:
        position = self._position(number)
        kept = position in self.results
        if not kept or (
            values.error_kind(first) and not isinstance(self._first(position), CellError)
        ):
            return first
        return values.to_engine(values.element(self.results[position], int(row), int(column)))

    def _call(self, number: float, name: str, *arguments: object) -> object:
        return self._noting_errors(number, self._functions.call(name, arguments))

    def _each(self, number: float, call: str, *arguments: object) -> object:
        rows = self._excel_functions.each(call, [values.to_rows(item) for item in arguments])
        return self._noting_errors(number, rows)

    def _select(self, number: float, *arguments: object) -> object:
        return values.rows_to_engine(select(*map(values.to_rows, arguments)))

    def _array_sum(self, number: float, name: str, *arguments: object) -> object:
        total = array_sum(name, [values.to_rows(item) for item in arguments])
        return self._noting_errors(number, values.to_rows(total))

    def _error(self, number: float, code: str, message: str) -> object:
        return self._noting_errors(number, [[CellError(code, message)]])

    def _noting_errors(self, number: float, rows: Rows) -> object:
        for row in rows:
            for cell in row:
                if isinstance(cell, CellError) and cell.message != values.UNEXPLAINED:
                    self.raised.setdefault((self._position(number), cell.code), cell)
        return values.rows_to_engine(rows)

    def _scalar(self, number: float, name: str, argument: object) -> object:
        rows = values.to_rows(argument)
        if values.shape(rows) == (1, 1):
            return values.to_engine(rows[0][0])
        message = f"{name} with an array in place of one value cannot be calculated without Excel"
        return self._refuse_later(self._position(number), CellError("#VALUE!", message))

    def _resolve(self, number: float, text: object) -> object:
        """The argument of INDIRECT, as the address by which formualizer knows those cells."""
        if values.error_kind(text):
            return text
        position = self._position(number)
        try:
            area = locate(self.context, position, str(text)) if text else None
        except UntranslatableError as refusal:
            return self._refuse_later(position, refusal.error)
        return self._address(number, area, f"INDIRECT cannot find {text or ''!r}")

    def _offset(self, number: float, base: str, *moves: object) -> object:
        """The address that OFFSET gives. A blank height or width is that of the base."""
        start = engine_area(base)
        assert start
        sizes = [0, 0, *start.shape]
        for index, move in enumerate(moves):
            if isinstance(move, int | float):
                sizes[index] = int(move)
            elif values.error_kind(move):
                return move
            elif move is not None:
                message = f"OFFSET needs numbers, not {move!r}"
                return self._refuse_later(self._position(number), CellError("#VALUE!", message))
        down, across, height, width = sizes
        corner = Position(start.sheet, start.top + down, start.left + across)
        # A negative size reaches up or to the left.
        far = Position(start.sheet, corner.row + _reach(height), corner.column + _reach(width))
        area = corner.area().enclosing(far.area())
        valid = height and width and area.fits_sheet
        return self._address(number, area if valid else None, "OFFSET gives no cells of the sheet")

    def _address(self, number: float, area: Area | None, otherwise: str) -> object:
        """Text for formualizer's INDIRECT, which misses a formula that reads its own cell."""
        position = self._position(number)
        if area is None:
            self._error(number, "#REF!", otherwise)
            return "no address"
        if area.overlaps(position.area()):
            return self._refuse_later(position, CIRCULAR)
        self._pending_reads.setdefault(position, []).append(area)
        return engine_address(area)


def _array_size(value: object) -> int:
    """The cells of a result, beyond the one that every formula has."""
    return len(value) * len(value[0]) - 1 if isinstance(value, list) and value else 0


def _check_span(book: Book, filled: list[Area]) -> None:
    ends: dict[int, tuple[int, int]] = {}
    for area in filled:
        bottom, right = ends.get(area.sheet, (0, 0))
        ends[area.sheet] = max(bottom, area.bottom), max(right, area.right)
    if sum(bottom * right for bottom, right in ends.values()) > _MAX_SPANNED_CELLS:
        corners = (Position(sheet, *end) for sheet, end in ends.items())
        furthest = max(corners, key=lambda corner: corner.row * corner.column)
        raise InputError(
            f"{book.package.path} cannot be calculated: its cells reach {book.label(furthest)}, "
            f"and span over {_MAX_SPANNED_CELLS:,} in all; clear those that lie far from the rest"
        )


def _reach(size: int) -> int:
    return size - 1 if size > 0 else size + 1


def _place(position: Position) -> tuple[str, int, int]:
    return engine_sheet(position.sheet), position.row, position.column


def _argument(value: object) -> Cell | Rows:
    """Empty text is passed as a blank, as the other hosts pass it."""
    rows = [[None if cell == "" else cell for cell in row] for row in values.to_rows(value)]
    return rows if isinstance(value, list) else rows[0][0]
