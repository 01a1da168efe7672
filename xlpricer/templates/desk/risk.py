"""The desk's book, its scenarios and its hedge."""

from xlpricer.products.barrier import BARRIER_TYPE
from xlpricer.products.common_fields import OPTION_TYPE
from xlpricer.templates.checks import Call, Checks
from xlpricer.templates.desk.fit import priced_page
from xlpricer.templates.page import Page

BOOK_ROWS = 200
_HEADER = ["id", "type", "style", "strike", "strike_pct", "expiry", "quantity"]
_HEADER += ["barrier", "barrier_type", "dates"]
# Styles that every model prices, struck relative to spot so that they suit any chain.
_SAMPLE: list[list[object]] = [
    ["Sample 1", "call", None, None, 1.00, "3M", -100],
    ["Sample 2", "put", None, None, 1.00, "3M", -100],
    ["Sample 3", "put", None, None, 0.90, "6M", 250],
    ["Sample 4", "call", None, None, 1.10, "6M", 150],
    ["Sample 5", "call", None, None, 1.05, "1Y", 80],
    ["Sample 6", "put", None, None, 0.85, "1Y", -120],
    ["Sample 7", "call", "digital", None, 0.95, "1Y", 5000],
    ["Sample 8", "underlying", None, None, None, None, -20],
]
_MONEY = "#,##0;-#,##0;0"


def book_page(checks: Checks) -> None:
    """Trades with their values and Greeks, and the totals above them."""
    note = (
        f"Paste up to {BOOK_ROWS} trades over the samples; the header may name any contract "
        "field. In the rows, vega and rho are for a move of 100%, and theta for a year."
    )
    widths = [11, 11, 10, 9, 10, 11, 9, 9, 13, 9, 2, 11, 12, 11, 11, 12, 12, 12, 30]
    page = priced_page(checks, "Book", "Book", note, widths, "BookStatus")
    last = 9 + BOOK_ROWS
    page.write(f"A10:J{last}", _SAMPLE, "input")
    page.write(f"E10:E{last}", [[trade[4]] for trade in _SAMPLE], "input", "0.0%")
    page.write("A9:J9", [_HEADER], "header")
    page.define("Book", f"A9:J{last}")
    page.choices(f"B10:B{last}", [*OPTION_TYPE.codes, "underlying", "future", "forward"])
    styles = ["european", "digital", "american", "bermudan", "barrier", "lookback", "asian"]
    page.choices(f"C10:C{last}", styles)
    page.choices(f"I10:I{last}", list(BARRIER_TYPE.codes))

    # Trades beyond the range would be left out of every total, so they make the totals errors.
    outside = f"COUNTA(A{last + 1}:J{last + 5000},K9:K{last})"
    page.fill("S7", f"={outside}", '0" cells lie outside the book";;', "Outside", "plain")
    remedy = f"only A9:J{last} is read; for a larger book, use BOOK_VALUE on a sheet of your own"
    checks.add(page, "Book", f'IF(Outside=0,"ok","{remedy}")')
    call = Call("BOOK_VALUE", "Model,Book")
    numbers = ["General", "#,##0.00", "#,##0.00", "0.0000", *[_MONEY] * 3, "General"]
    page.block(f"L9:S{last + 1}", f"={_if_whole(call)}", numbers, "BookValues")
    checks.watch(page, "Book values", "BookValues", call)
    page.heading("L9:S9")
    warning = 'VLOOKUP("warning",XLP_EXPLAIN(Model,Book),2,FALSE)'
    page.block(
        "A7", f'=IFERROR("Check the trades: "&{warning},"")', name="BookWarning", role="warning"
    )

    said = f"S{last + 1}"  # the total's status, which ends with what was ignored or assumed
    page.fill("A6", f'=IFERROR(IF(LEFT({said},3)="ok;",MID({said},5,500),""),"")', role="warning")

    labels = ["", "value", "delta", "gamma", "vega, 1 point", "theta, 1 day", "rho, 1 bp"]
    page.write("L6", [labels], "header")
    page.write("L7", [["total"]], "figure")
    for column, scale, number in zip(
        "MNOPQR",
        ("", "", "", "/100", "/365", "/10000"),
        (_MONEY, "#,##0.00", "0.0000", *["#,##0.00"] * 3),
        strict=True,
    ):
        page.fill(f"{column}7", f"={column}{last + 1}{scale}", number, role="figure")
    page.define("BookTotals", "M7:R7")
    page.sheet.freeze_panes(9, 0)
    page.sheet.repeat_rows(8)
    page.sheet.print_area("A1:S50")


def _if_whole(call: Call) -> str:
    return f"IF(Outside=0,{call},NA())"


def what_if_page(checks: Checks) -> None:
    """The book's profit over a grid of shocks and in named scenarios, and its hedge."""
    note = (
        "The book's profit and loss. Strikes stay where they were struck. Volatility is the one "
        "that vega moves: under a jump diffusion, sigma alone."
    )
    page = priced_page(checks, "What-if", "What-if", note, [19, *[13] * 11], "WhatIfStatus")
    checks.add(page, "Book", 'IF(Outside=0,"ok","there are trades outside its range")')
    page.write("A6", [["days passed"]], "label")
    page.write("B6", [[0]], "input", name="DaysPassed")
    page.write("A8", [["volatility \\ spot"]], "header")
    moves = [-0.2, -0.15, -0.1, -0.05, -0.02, 0, 0.02, 0.05, 0.1, 0.15, 0.2]
    page.write("B8:L8", [moves], "input", "+0%;-0%;0%", "SpotMoves")
    scales: list[list[float]] = [[2], [1.5], [1.25], [1.1], [1], [0.9], [0.75]]
    page.write("A9:A15", scales, "input", '"× "0.00', "VolScales")
    shocks = '"spot*",1+SpotMoves,"vol*",VolScales,"days",DaysPassed'
    grid = Call("SCENARIOS", f'Model,Book,"","",{shocks}')
    _result(checks, page, "B9:L15", grid, _MONEY, "HeatMap", "Heat map")
    page.shade("B9:L15", signed=True)

    page.write("A17", [["Scenarios"]], "section")
    scenarios: list[list[object]] = [
        ["Crash", 0.8, 2, -0.005, None],
        ["Sell-off", 0.95, 1.25, None, None],
        ["Rally", 1.05, 0.9, None, None],
        ["Rates up 1%", None, None, 0.01, None],
        ["A quiet week", None, None, None, 7],
        ["A quiet month", None, 0.9, None, 30],
    ]
    page.write("A18", [["scenario", "spot*", "vol*", "rate+", "days"]], "header")
    page.write("A19:E26", scenarios, "input")
    page.write("D19:D26", [[row[3]] for row in scenarios], "input", "0.00%")
    page.define("Shocks", "A18:E26")  # LibreOffice would take the name Scenarios for the function
    named = Call("SCENARIOS", "Model,Book,Shocks")
    _result(checks, page, "G18:J26", named, _MONEY, "ScenarioResults", "Scenarios")

    page.write("A28", [["Hedge of delta, gamma and vega"]], "section")
    instruments: list[list[object]] = [
        ["Underlying", "underlying", None, None],
        ["3M call", "call", 1.02, "3M"],
        ["1Y put", "put", 0.95, "1Y"],
    ]
    page.write("A29", [["id", "type", "strike_pct", "expiry"]], "header")
    page.write("A30:D34", instruments, "input")
    page.write("C30:C34", [[row[2]] for row in instruments], "input", "0.0%")
    page.choices("B30:B34", [*OPTION_TYPE.codes, "underlying"])
    page.define("Instruments", "A29:D34")
    hedge = Call("HEDGE", "Model,Book,Instruments")
    _result(checks, page, "G29:J39", hedge, "#,##0.00", "HedgeResults", "Hedge")
    for heading in ("G18:J18", "G29:J29", "G36:J36"):
        page.heading(heading)
    page.print_on_one_page("A1:L40")


def _result(
    checks: Checks, page: Page, place: str, call: Call, number: str, name: str, title: str
) -> None:
    page.block(place, f"={_if_whole(call)}", number, name)
    checks.watch(page, title, name, call)
