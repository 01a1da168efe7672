"""The desk's first sheet: its inputs, and the verdict on its fit."""

from xlpricer.templates.checks import Checks
from xlpricer.templates.fitting import (
    LEVY_MODELS,
    SAMPLE,
    Inputs,
    market_inputs,
    option_inputs,
    row_of,
    spot_of,
)
from xlpricer.templates.page import BAD, DATE, GOOD, WARNING, Page

RIVALS = {"RivalA": "nig", "RivalB": "vg", "RivalC": "merton"}
IS_FROZEN = 'Freeze="frozen"'
OWN_OPTION_ROWS = 3
DESK_SAMPLE = SAMPLE._replace(options=SAMPLE.options | {"term_structure": True, "event": None})

_DIVIDENDS = 12
_OPTIONS = 29  # the first row of the options, and of the dividends beside them


def start_page(checks: Checks, inputs: Inputs) -> Page:
    """The first sheet."""
    notes = [
        "Calibrated prices and risk from a pasted option chain. Yellow cells are inputs; all else "
        "is calculated.",
        "Rates and yields are continuous; an expiry is a date, a tenor such as 6M, or years.",
    ]
    widths = [22, 17, 31, 2, 18, 17, 36, 2, 15, 12]
    page = checks.page("Start", "Desk", notes, widths, "Status")
    page.write("A6", [["Start here"]], "section")
    steps = [
        "1.  Paste today's chain on the Quotes sheet, in place of the sample.",
        "2.  Choose a model below. Type only what the chain lacks of the market.",
        "3.  See the fit on Smiles; read prices on Ladder, Barriers and Grids.",
        "4.  Paste your trades on Book, and see their risk there and on What-if.",
        "5.  Through the day, type a live spot or date. Nothing is fitted again.",
    ]
    page.write("A7", [[step] for step in steps], "plain")
    end = market_inputs(page, 13, inputs.market, own_rows=4, calculated=_dividends(page))
    option_inputs(page, _OPTIONS, inputs.options, own_rows=OWN_OPTION_ROWS)
    _live_market(page)
    _switches(page, end + 2)
    _summary(page)
    page.print_on_one_page(f"A1:J{end + 7}")
    return page


def _dividends(page: Page) -> list[tuple[str, str]]:
    """A table of ex-dates and amounts, and the formulas that make rows of the market from it."""
    top = _OPTIONS + 2
    page.write(f"I{_OPTIONS}", [["Cash dividends"]], "section")
    page.write(f"I{top - 1}", [["ex-date", "amount"]], "header")
    page.write(f"I{top}:I{top + _DIVIDENDS - 1}", [], "input", DATE)
    page.write(f"J{top}:J{top + _DIVIDENDS - 1}", [], "input")
    page.define("Dividends", f"I{top}:J{top + _DIVIDENDS - 1}")
    return [
        (f'=IF(I{row}&J{row}="","","cash_dividend "&I{row})', f'=IF(J{row}="","",J{row})')
        for row in range(top, top + _DIVIDENDS)
    ]


def _live_market(page: Page) -> None:
    page.write("E6", [["Live market"]], "section")
    for row, (label, name, number, hint) in enumerate(
        (
            ("live spot", "LiveSpot", "#,##0.00", "blank: that of the fit"),
            ("live date", "LiveDate", DATE, "blank: that of the fit; or =NOW()"),
        ),
        7,
    ):
        page.write(f"E{row}", [[label]], "label")
        page.write(f"F{row}", [], "input", number, name)
        page.write(f"G{row}", [[f" {hint}"]], "note")


def _switches(page: Page, top: int) -> None:
    page.write(f"A{top}", [["Switches"]], "section")
    switches = [
        (
            "calibration",
            "Freeze",
            "live",
            ("live", "frozen"),
            "frozen: price on the Fit sheet's copy",
        ),
        *(
            (f"comparison {n}", f"{name}Name", model, LEVY_MODELS, "in the barrier chart")
            for n, (name, model) in enumerate(RIVALS.items(), 1)
        ),
    ]
    for row, (label, name, value, words, hint) in enumerate(switches, top + 1):
        page.write(f"A{row}", [[label]], "label")
        page.write(f"B{row}", [[value]], "input", name=name)
        page.write(f"C{row}", [[f" {hint}"]], "note")
        page.choices(f"B{row}", words)


def _summary(page: Page) -> None:
    page.write("E10", [["In use"]], "section")

    def if_given(name: str, otherwise: str = "") -> str:  # a range typed by hand has no fit rows
        return f'_xlfn.IFNA({row_of(name)},IF(ISERROR(Spot),NA(),"{otherwise}"))'

    rows = [
        ("model", f'INDEX(Model,1,2)&IF({IS_FROZEN},", frozen","")', "General", ""),
        ("quality of the fit", if_given("fit_quality"), "General", "FitQuality"),
        ("spot", spot_of("Model"), "#,##0.00", "Spot"),
        ("valuation date", if_given("valuation_date", "none"), DATE, "ValuationDate"),
        ("quotes fitted", if_given("fit_quotes"), "#,##0", ""),
        ("RMS error, price", if_given("fit_rmse"), "#,##0.000", ""),
        ("RMS error, vol", if_given("fit_rmse_vol"), "0.00%", ""),
    ]
    for row, (label, formula, number, name) in enumerate(rows, 11):
        page.write(f"E{row}", [[label]], "label")
        page.fill(f"F{row}", f"={formula}", number, name)
    for word, look in (("good", GOOD), ("fair", WARNING), ("poor", BAD)):
        page.colour("F12", f'=$F$12="{word}"', look)
    for top, bottom, title, row_name, name in (
        (19, 22, "What to check", "fit_warning", "FitWarning"),
        (24, 27, "What the fit assumed, or set aside", "fit_notes", "FitNotes"),
    ):
        page.write(f"E{top - 1}", [[title]], "note")
        page.paragraph(f"E{top}:J{bottom}", f"={if_given(row_name)}")
        page.define(name, f"E{top}")
    page.colour("E19:J22", '=$E$19<>""', WARNING)
