"""Charts in the templates' style. Their ranges must hold numbers: a chart draws text as 0."""

from collections.abc import Sequence
from typing import Any, Literal, NamedTuple

from xlpricer.errors import CellError
from xlpricer.templates.page import GRID, NAVY, ORANGE, Page

_COLOURS = (
    NAVY,
    ORANGE,
    "#2E8B6F",
    "#8E5BB5",
    "#7A8594",
    "#C23B4B",
    "#3F9BD9",
    "#B59A1B",
    "#6B4226",
    "#E377B0",
)
_INK = "#3C4654"


class Series(NamedTuple):
    """A title, or = and the cell that holds it; and the ranges of x and y on the chart's sheet."""

    title: str
    x: str
    y: str
    look: Literal["line", "guide", "dots", "marked"] = "line"


class Axis(NamedTuple):
    """A title and a number format; the limits, and the step between labels, may be left open."""

    title: str
    number: str = "General"
    low: float | None = None
    high: float | None = None
    step: float | None = None
    log: int | None = None


def add_chart(
    page: Page,
    at: str,
    title: str,
    axes: tuple[Axis, Axis],
    series: Sequence[Series],
    size: tuple[int, int] = (520, 340),
    kind: Literal["scatter", "column"] = "scatter",
) -> None:
    """Draw a chart, `size` pixels wide and high. The title is plain text, since LibreOffice
    would not update one that came from a cell."""
    options = {"type": kind} | ({"subtype": "straight"} if kind == "scatter" else {})
    chart = page.book.workbook.add_chart(options)
    for line, colour in zip(series, _COLOURS, strict=False):
        look = _look(line.look, colour) if kind == "scatter" else {"fill": {"color": colour}}
        chart.add_series(
            {"categories": page.reference(line.x), "values": page.reference(line.y), "gap": 60}
            | {"categories_data": _cached(page, line.x), "values_data": _cached(page, line.y)}
            | _named(page, line.title)
            | look
        )
    chart.set_title({"name": title, "name_font": {"size": 11, "color": NAVY}})
    chart.set_x_axis(_axis(axes[0], ruled=kind == "scatter"))
    chart.set_y_axis(_axis(axes[1], ruled=True))
    untitled = [position for position, line in enumerate(series) if not line.title]
    side = "right" if len(series) > 6 else "bottom"
    legend = {"position": side, "font": {"size": 9}, "delete_series": untitled}
    chart.set_legend(legend | {"none": len(series) == 1})
    chart.set_chartarea({"border": {"color": GRID}})
    chart.set_size({"width": size[0], "height": size[1]})
    page.sheet.insert_chart(at, chart, {"description": title})


def _look(look: str, colour: str) -> dict[str, Any]:
    guide = {"color": "#7A8594", "width": 1, "dash_type": "dash"}
    line = guide if look == "guide" else {"color": colour, "width": 1.75}
    dots = {"type": "circle", "size": 5, "fill": {"color": colour}, "border": {"color": colour}}
    return {
        "line": {"none": True} if look == "dots" else line,
        "marker": dots if look in ("dots", "marked") else {"type": "none"},
    }


def _axis(axis: Axis, *, ruled: bool) -> dict[str, Any]:
    return {
        "name": axis.title,
        "name_font": {"size": 9, "bold": False, "color": _INK},
        "num_format": axis.number,
        "num_font": {"size": 9, "color": _INK},
        "min": axis.low,
        "max": axis.high,
        "major_unit": axis.step,
        "log_base": axis.log,
        "label_position": "low",
        "line": {"color": "#A3ACB7"},
        "major_tick_mark": "none",
        "major_gridlines": {"visible": ruled, "line": {"color": GRID}},
    }


def _named(page: Page, title: str) -> dict[str, Any]:
    if not title.startswith("="):
        return {"name": title}
    return {"name": page.reference(title[1:]), "name_data": _cached(page, title[1:])}


def _cached(page: Page, place: str) -> list[Any] | None:
    """A chart keeps a copy of its data, from which some viewers draw."""
    if page.book.values is None:
        return None
    rows = page.book.values(page.reference(place)[1:])
    # Spare rows are left out: with them, the numbers would be stored as text.
    cells = [cell for row in rows for cell in row if cell is not None]
    return [] if any(isinstance(cell, CellError) for cell in cells) else cells
