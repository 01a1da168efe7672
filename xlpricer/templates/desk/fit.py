"""The desk's inputs, and its calibrations, live or frozen."""

from collections.abc import Sequence

from xlpricer.templates.checks import Call, Checks, padded
from xlpricer.templates.fitting import (
    COMMON_ROWS,
    FIT_ROWS,
    FIT_TOP,
    LEVY_MODELS,
    VARIANCE_MODELS,
    Inputs,
    check_paste,
    fit_block,
    fit_heading,
    fit_of,
    fit_place,
    market_inputs,
    option_inputs,
    room_for,
    row_of,
    spot_of,
)
from xlpricer.templates.page import ORANGE, Page

RIVALS = {"RivalA": "nig", "RivalB": "vg", "RivalC": "black_scholes"}
OPTION_ROWS = COMMON_ROWS + 3
_IS_FROZEN = 'Freeze="frozen"'
_FROZEN_FROM = 11  # the first column of the frozen copies, counted from 0


def priced_page(
    checks: Checks, name: str, title: str, note: str, widths: Sequence[float], status: str
) -> Page:
    """A sheet that says under its title which model and market it stands on."""
    page = checks.page(name, title, [note], widths, status)
    model = "ExoticModel" if name in ("Barriers", "Grids") else "Model"
    instead = f'IF(INDEX({model},1,2)=INDEX(Model,1,2),""," in place of "&INDEX(Model,1,2))'
    page.fill("A3", f'="Model "&INDEX({model},1,2)&{instead}&Basis', role="note")
    notice = f"OR({_IS_FROZEN},NeedsStandIn)" if model == "ExoticModel" else _IS_FROZEN
    page.colour("A3", f"={notice}", {"bold": True, "font_color": ORANGE})
    return page


def start_page(checks: Checks, inputs: Inputs) -> Page:
    """The first sheet."""
    notes = [
        "Calibrated prices and risk from a pasted option chain. Yellow cells are inputs; all else "
        "is calculated.",
        "Rates and yields are continuous; an expiry is a date, a tenor such as 6M, or years.",
    ]
    page = checks.page("Start", "Desk", notes, [18, 17, 31, 2, 18, 17, 36, 2], "Status")
    page.write("A6", [["Start here"]], "section")
    steps = [
        "1.  Paste today's chain on the Quotes sheet, in place of the sample.",
        "2.  Choose a model below. Type only what the chain lacks of the market.",
        "3.  See the fit on Smiles; read prices on Ladder, Barriers and Grids.",
        "4.  Paste your trades on Book, and see their risk there and on What-if.",
        "5.  To stop refitting, freeze the calibration as the Fit sheet says.",
    ]
    page.write("A7", [[step] for step in steps], "plain")
    end = market_inputs(page, 13, inputs.market, own_rows=4)
    option_inputs(page, 21, inputs.options, own_rows=OPTION_ROWS - COMMON_ROWS)
    _switches(page, end + 2)
    _summary(page)
    page.print_on_one_page(f"A1:H{end + 8}")
    return page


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
        ("stand-in", "StandIn", "kou", LEVY_MODELS, "for grids under heston or bates"),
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
    page.write("E6", [["In use"]], "section")

    def if_given(name: str, otherwise: str = "") -> str:  # a range typed by hand has no fit rows
        return f'_xlfn.IFNA({row_of(name)},IF(ISERROR(Spot),NA(),"{otherwise}"))'

    rows = [
        ("model", f'INDEX(Model,1,2)&IF({_IS_FROZEN},", frozen","")', "General", ""),
        ("spot", spot_of("Model"), "#,##0.00", "Spot"),
        ("valuation date", if_given("valuation_date", "none"), "yyyy-mm-dd", "ValuationDate"),
        ("quotes fitted", if_given("fit_quotes"), "#,##0", ""),
        ("RMS error, price", if_given("fit_rmse"), "#,##0.000", ""),
        ("RMS error, vol", if_given("fit_rmse_vol"), "0.00%", ""),
        ("search", if_given("fit_status"), "General", ""),
    ]
    for row, (label, formula, number, name) in enumerate(rows, 7):
        page.write(f"E{row}", [[label]], "label")
        page.fill(f"F{row}", f"={formula}", number, name)
    page.write("E14", [["What the fit warns of, and what it assumed"]], "note")
    page.paragraph("E15:G19", f"={if_given('fit_warning')}")
    page.define("FitWarning", "E15")


def fit_page(checks: Checks, start: Page) -> None:
    """Five fits, each of which is its frozen copy when the switch says so."""
    notes = [
        "To freeze: type LiveFits in the name box and copy; go to FrozenFits and paste values "
        "only; then set calibration to frozen on Start.",
        "While frozen, nothing is fitted, and prices follow only the yellow copy, which you may "
        "edit. Each pair of columns is a model range.",
    ]
    page = checks.page("Fit", "Calibration", notes, [*[19, 17] * 5, 3, *[19, 17] * 5], "FitStatus")
    check_paste(checks, start, "Quotes")
    bottom = FIT_TOP + FIT_ROWS - 1
    page.write("A6", [["In use"]], "section")
    page.write("L6", [["Frozen copy"]], "section")
    page.define("LiveFits", f"A{FIT_TOP}:J{bottom}")
    page.write(f"L{FIT_TOP}:U{bottom}", [], "input name", name="FrozenFits")
    empty = f'AND({_IS_FROZEN},COUNTIF(FrozenFits,"model")<5)'
    remedy = "the frozen copy lacks a model; choose live, and copy LiveFits to FrozenFits as values"
    checks.add(start, "Freeze", f'IF({empty},"{remedy}","ok")')

    fits = {
        "Model": Call("CALIBRATE", "Market,Quotes,FitOptions"),
        "ExoticModel": fit_of("StandIn"),
    }
    fits |= {name: fit_of(f"{name}Name") for name in RIVALS}
    titles = ["Model", "Model for exotics", *(f"Comparison {n}" for n in (1, 2, 3))]
    for column, title, (name, call) in zip(range(0, 10, 2), titles, fits.items(), strict=True):
        for offset in (0, _FROZEN_FROM):
            fit_heading(page, column + offset, title)
        page.define(f"Frozen{name}", fit_place(column + _FROZEN_FROM))
        live = padded(call)
        chosen = f'IF({_IS_FROZEN},IF(Frozen{name}="","",Frozen{name}),{live})'
        if name == "ExoticModel":
            chosen = f"IF(NeedsStandIn,{chosen},Model)"
        fit_block(page, column, name, f"={chosen}")
        checks.watch_padded(start if name == "Model" else page, title, name, call, room_for(name))

    # Two cells that other formulas read, below the fits.
    page.write(f"A{bottom + 3}", [["needs a stand-in"], ["basis"]], "label")
    tests = ",".join(f'INDEX(Model,1,2)="{model}"' for model in VARIANCE_MODELS)
    page.fill(f"B{bottom + 3}", f"=OR({tests})", name="NeedsStandIn")
    date = 'IF(ISTEXT(ValuationDate),ValuationDate,TEXT(ValuationDate,"yyyy-mm-dd"))'
    frozen = f'IF({_IS_FROZEN},"; FROZEN: it does not follow the quotes or the market","")'
    basis = f'=", spot "&FIXED(Spot,2)&", date "&{date}&{frozen}'
    page.fill(f"B{bottom + 4}", basis, name="Basis", role="plain")
    page.sheet.freeze_panes(FIT_TOP - 1, 0)
    page.sheet.print_area("A1:J80")
