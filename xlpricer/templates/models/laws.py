"""Each fitted model's density, and how fast its COS series converges."""

from xlpricer.products.common_fields import OPTION_TYPE
from xlpricer.templates.charts import Axis, Series, add_chart
from xlpricer.templates.checks import Call, Checks
from xlpricer.templates.fitting import FIT_ROWS
from xlpricer.templates.models.comparison import (
    FITS,
    LAST_COLUMN,
    LEFT_CHART,
    RIGHT_CHART,
    WIDTHS,
    columns,
)
from xlpricer.templates.page import Page

_POINTS = 81
_LEAST_DENSITY = 1e-4  # the foot of the logarithmic chart
_TERMS = [2**power for power in range(3, 13)]
_TOLERANCE = "Spot*1E-10"  # of the price that the sums are compared with


def density_page(checks: Checks) -> None:
    """Densities and moments of the log return."""
    notes = [
        "The risk-neutral law of the log return, ln(price at expiry / spot), under each fit. A "
        "normal law's kurtosis is 3."
    ]
    page = checks.page("Densities", "Densities", notes, WIDTHS, "DensityStatus")
    page.write("A6", [["expiry"]], "label")
    page.write("B6", [["6M"]], "input", name="Horizon")
    page.write("A29", [["", *FITS]], "header")
    page.write("A30", [["mean"], ["std deviation"], ["skewness"], ["kurtosis"]], "label")
    first, last, again = 36, 35 + _POINTS, 39 + _POINTS
    page.write(f"A{first - 1}", [["log return", *FITS]], "header")
    # From 5 of Black-Scholes' standard deviations below its mean to 3 above.
    xs = f"A{first}:A{last}"
    page.fill(xs, f"=$B$30+$B$31*((ROW()-ROW($A${first}))/10-5)", "0.0%", "LogReturns", "axis")
    floored = f"For the logarithmic chart: the same, but at least {_LEAST_DENSITY:g}"
    page.write(f"A{again - 2}", [[floored]], "section")
    below = last - first + again
    page.write(f"B{again - 1}", [list(FITS)], "header")
    every = f"B{first}:{LAST_COLUMN}{last}"
    at_least = f"=IF({every}>{_LEAST_DENSITY},{every},{_LEAST_DENSITY})"
    page.block(f"B{again}:{LAST_COLUMN}{below}", at_least, "0.0000")
    plain, logarithmic = [], []
    for column, model, fit in columns():
        moments = Call("MODEL_MOMENTS", f"{fit},Horizon")
        for row, (form, number) in enumerate(
            (("{}", "0.00%"), ("SQRT({})", "0.00%"), ("{}", "0.00"), ("{}", "#,##0.00")), 30
        ):
            page.array(
                f"{column}{row}", "=" + form.format(f"INDEX({moments},2,{row - 28})"), number
            )
        checks.watch(page, f"Moments of {model}", f"Densities!{column}30:{column}33", moments)
        place, name = f"{column}{first}:{column}{last}", f"Density_{model}"
        call = Call("COS_DENSITY", f"{fit},Horizon,LogReturns")
        checks.result(page, place, call, "0.0000", name, f"Density of {model}")
        plain.append(Series(model, xs, place))
        logarithmic.append(Series(model, xs, f"{column}{again}:{column}{below}"))
    across = Axis("Log return", "0%")
    add_chart(page, "A8", "Density", (across, Axis("Density", low=0)), plain, LEFT_CHART)
    upward = Axis("Density", low=10 * _LEAST_DENSITY, log=10)
    add_chart(page, "F8", "The tails, on a log scale", (across, upward), logarithmic, RIGHT_CHART)
    page.print_on_one_page(f"A1:{LAST_COLUMN}33")


def convergence_page(checks: Checks) -> None:
    """The error of the COS sum against its number of terms."""
    notes = [
        "The error of COS_PRICE with N terms, against its price to tolerance. An error below that "
        "tolerance, 1E-10 times spot, is shown as the tolerance.",
        "A smooth density converges exponentially; a peaked one, such as a short-dated vg, as a "
        "power of N.",
    ]
    page = checks.page("Convergence", "COS convergence", notes, WIDTHS, "ConvergenceStatus")
    page.fields("A6:B8", {"type": "call", "strike_pct": 1, "expiry": "6M"}, "Option")
    page.write("B7", [[1]], "input", "0.0%")
    page.choices("B6", list(OPTION_TYPE.codes))
    page.write("A31", [["N", *FITS]], "header")
    by_model = []
    for column, model, fit in columns():
        by_model.append(_errors(checks, page, column, 32, f"{fit},Option,{{}}", model))

    chosen = f"CHOOSE(MATCH(ModelName,ModelNames,0),{','.join(FITS.values())})"
    page.fill("A44", '="By expiry, for the model chosen on Start: "&ModelName', role="section")
    page.write("A45", [["N"]], "header")
    page.write("B45", [["1W", "1M", "6M", "2Y"]], "input")
    page.write("M6", [["The chosen model"]], "section")
    page.listing(f"M7:N{7 + FIT_ROWS}", f"={chosen}", "Chosen")
    page.sheet.set_column("M:N", 19)
    by_expiry = [
        _errors(
            checks,
            page,
            column,
            46,
            f'Chosen,Option,{{}},"expiry",Convergence!${column}$45',
            f"={column}45",
        )
        for column in "BCDE"
    ]
    axes = Axis("Terms, N", "0", 1, 10000, log=10), Axis("Error", "0E+00", log=10)
    add_chart(page, "A10", "By model", axes, by_model, LEFT_CHART)
    add_chart(page, "F10", "By expiry, for the chosen model", axes, by_expiry, RIGHT_CHART)
    page.print_on_one_page(f"A1:{LAST_COLUMN}56")


def _errors(
    checks: Checks, page: Page, column: str, top: int, arguments: str, title: str
) -> Series:
    """A price to tolerance, and under it the errors; `arguments` has {} in the place of N."""
    page.write(f"A{top}", [["price"], *([terms] for terms in _TERMS)], "axis")
    exact = Call("COS_PRICE", arguments.format(0))
    page.array(f"{column}{top}", f"={exact}", "#,##0.0000")
    last = top + len(_TERMS)
    for row in range(top + 1, last + 1):
        cut = Call("COS_PRICE", arguments.format(f"$A{row}"))
        page.array(f"{column}{row}", f"=MAX(ABS({cut}-{column}${top}),{_TOLERANCE})", "0.0E+00")
    cells = f"Convergence!{column}{top}:{column}{last}"
    checks.watch(page, f"Convergence, {column}{top}", cells, exact)
    return Series(title, f"A{top + 1}:A{last}", f"{column}{top + 1}:{column}{last}", "marked")
