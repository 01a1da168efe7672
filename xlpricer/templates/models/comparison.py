"""The models workbook's inputs, its fits, and how they compare."""

from collections.abc import Iterator

from xlsxwriter.utility import xl_col_to_name

from xlpricer.templates.charts import Axis, Series, add_chart
from xlpricer.templates.checks import Call, Checks, padded
from xlpricer.templates.fitting import (
    EQUITY_MODELS,
    FIT_TOP,
    SAMPLE,
    check_paste,
    fit_block,
    fit_heading,
    fit_of,
    market_inputs,
    option_inputs,
    room_for,
    row_of,
    spot_of,
)
from xlpricer.templates.page import GOOD, Page

FITS = {model: f"Fit_{model}" for model in EQUITY_MODELS}
LAST_COLUMN = xl_col_to_name(len(FITS))
WIDTHS = [16] * (1 + len(FITS))
LEFT_CHART, RIGHT_CHART = (580, 395), (695, 395)  # from columns A and F


def columns() -> Iterator[tuple[str, str, str]]:
    """From B on, a column for each model, with the model's name and its fit's."""
    for position, (model, fit) in enumerate(FITS.items(), 1):
        yield xl_col_to_name(position), model, fit


def start_page(checks: Checks) -> Page:
    """The first sheet."""
    notes = [
        "Every model fitted to the same quotes, and a model fitted to a price history.",
        "Yellow cells are inputs; all else is calculated. Rates and yields are continuous; an "
        "expiry is a date, a tenor such as 6M, or years.",
    ]
    page = checks.page("Start", "Models", notes, [18, 17, 31, 2, 18, 17, 36, 2], "Status")
    page.write("A6", [["Start here"]], "section")
    steps = [
        "1.  Paste a chain on the Quotes sheet, in place of the sample.",
        "2.  Type below only what the chain lacks of the market.",
        "3.  See Compare for the ranking, and Fits for the parameters.",
        "4.  See each model's law on Densities, and its cost on Convergence.",
        "5.  Paste closing prices on Prices, and see their law on History.",
    ]
    page.write("A7", [[step] for step in steps], "plain")
    market_inputs(page, 13, SAMPLE.market)
    page.write("C14", [[" the one studied on Convergence"]], "note")
    option_inputs(page, 13, SAMPLE.options)
    page.write("E6", [["In use"]], "section")
    page.write(
        "E7", [["spot"], ["valuation date"], ["quotes fitted"], ["best fit in price"]], "label"
    )
    first = FITS["black_scholes"]
    page.fill("F7", f"={spot_of(first)}", "#,##0.00", "Spot")
    page.fill("F8", f'=IF(Spot>0,_xlfn.IFNA({row_of("valuation_date", first)},"none"))')
    page.fill("F9", f"={row_of('fit_quotes', first)}", "#,##0")
    page.fill("F10", "=INDEX(ModelNames,MATCH(MIN(PriceErrors),PriceErrors,0))", name="Best")
    page.write("A27", [["What to check in the chosen model's fit"]], "note")
    page.paragraph("A28:G29", f"={row_of('fit_warning', 'Chosen')}")
    page.write("A30", [["What it assumed, or set aside"]], "note")
    page.paragraph("A31:G32", f"={row_of('fit_notes', 'Chosen')}")
    page.print_on_one_page("A1:H33")
    return page


def fits_page(checks: Checks, start: Page) -> None:
    """A calibration for each model."""
    notes = ["Each pair of columns is a model range, named Fit_kou and so on, to price with."]
    page = checks.page("Fits", "Fits", notes, [19, 17] * len(FITS), "FitStatus")
    check_paste(checks, start, "Quotes")
    for position, (model, name) in enumerate(FITS.items()):
        call = fit_of(f'"{model}"')
        fit_heading(page, 2 * position, model)
        fit_block(page, 2 * position, name, f"={padded(call)}")
        checks.watch_padded(page, f"Fit of {model}", name, call, room_for(name))
    page.sheet.freeze_panes(FIT_TOP - 1, 0)
    page.sheet.print_area(f"A1:{xl_col_to_name(2 * len(FITS) - 1)}70")
    page.sheet.fit_to_pages(1, 1)


def compare_page(checks: Checks) -> None:
    """The errors of the fits, and their smiles."""
    notes = [
        "Errors are root-mean-square. Each fit minimises the objective on Start, so one to prices "
        "may rank low in volatility, and the reverse.",
        "More parameters nearly always fit better, so read the warnings too.",
    ]
    page = checks.page("Compare", "The fits compared", notes, WIDTHS, "CompareStatus")
    last = 6 + len(FITS)
    header = ["model", "parameters", "price error", "rank", "vol error", "rank"]
    page.write("A6", [header], "header")
    page.write("A6", [["model"]], "left header")
    page.write(f"G6:{LAST_COLUMN}6", [[" warning"]], "left header")
    page.write(f"A7:A{last}", [[model] for model in FITS], "label", name="ModelNames")
    for row, fit in enumerate(FITS.values(), 7):
        page.fill(f"B{row}", f'=COUNTIF(INDEX({fit},0,1),"fit_stderr_*")')
        page.fill(f"C{row}", f"={row_of('fit_rmse', fit)}", "#,##0.000")
        page.fill(f"E{row}", f"={row_of('fit_rmse_vol', fit)}", "0.00%")
        # What was assumed of the quotes is the same for all, and follows a model's own warnings.
        warning = f'"; "&{row_of("fit_warning", fit)}&"; "'
        ends = (
            f'IFERROR(FIND("{end}",{warning}),999)' for end in ("; set aside", "; valuation_date")
        )
        page.paragraph(
            f"G{row}:{LAST_COLUMN}{row}",
            f"=MID({warning},3,MAX(0,MIN({','.join(ends)})-3))",
            "remark",
        )
        page.sheet.set_row(row - 1, 23)
    for errors, ranks, name in (("C", "D", "PriceErrors"), ("E", "F", "VolErrors")):
        page.define(name, f"{errors}7:{errors}{last}")
        page.fill(f"{ranks}7:{ranks}{last}", f"=RANK({errors}{{row}},{name},1)")
        page.colour(f"{ranks}7:{ranks}{last}", f"={ranks}7=1", GOOD)
    bars = [Series("Price error", f"A7:A{last}", f"C7:C{last}")]
    axes = Axis("Model"), Axis("RMS error in price")
    add_chart(page, f"A{last + 2}", "Error of each fit", axes, bars, LEFT_CHART, "column")
    _smiles(checks, page, last + 23, f"F{last + 2}")
    page.print_on_one_page(f"A1:{LAST_COLUMN}{last + 25}")


def _smiles(checks: Checks, page: Page, top: int, chart_at: str) -> None:
    page.fields(f"A{top}:B{top + 1}", {"expiry": "3M", "type": "call"}, "Smile")
    page.write(f"A{top + 3}", [["strike, % of spot", *FITS]], "header")
    first, last = top + 4, top + 20
    strikes = f"A{first}:A{last}"
    page.write(strikes, [[n / 40] for n in range(32, 49)], "axis", "0.0%", "SmileStrikes")
    series = []
    for column, model, fit in columns():
        place = f"{column}{first}:{column}{last}"
        call = Call("MODEL_VOL", f'{fit},Smile,"strike_pct",SmileStrikes')
        checks.result(page, place, call, "0.00%", f"Smile_{model}", f"Smile of {model}")
        series.append(Series(model, strikes, place))
    axes = Axis("Strike, % of spot", "0%", 0.8, 1.2, 0.05), Axis("Implied volatility", "0%")
    add_chart(page, chart_at, "Smiles, at the expiry set below", axes, series, RIGHT_CHART)
