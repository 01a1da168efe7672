"""Options on two assets, against their correlation."""

from xlpricer.products.common_fields import OPTION_TYPE
from xlpricer.templates.charts import Axis, Series, add_chart
from xlpricer.templates.checks import Call, Checks
from xlpricer.templates.hybrids.layout import CHART, model_page

# The strike and the two weights of each style.
_TERMS = {"spread": (5, 1, 1), "basket": (100, 0.5, 0.5), "best_of": (100, 1, 1)}
_TERMS |= {"worst_of": (100, 1, 1)}
_GREEKS = ("price", "delta", "delta2", "cross_gamma", "vega", "d_rho")


def two_asset_page(checks: Checks) -> None:
    """Four contracts with their Greeks, and their prices against correlation."""
    model = {"model": "two_asset", "sigma1": 0.2, "sigma2": 0.3, "rho": 0.5, "lambda": 0.5}
    model |= {"jump_mean1": -0.08, "jump_mean2": -0.1, "jump_vol1": 0.05, "jump_vol2": 0.07}
    model |= {"spot": 100, "spot2": 95, "rate": 0.05, "dividend": 0.02, "dividend2": 0.01}
    note = "Two correlated diffusions, with jumps that hit both. Greeks are for a move of one unit."
    page, _ = model_page(checks, "Pairs", "Two assets", note, model)
    page.write("D6", [["Contracts"]], "section")
    page.write("D7", [["style", "type", "expiry", "strike", "weight1", "weight2"]], "header")
    page.write(
        "D8:I11", [[style, "call", "1Y", *terms] for style, terms in _TERMS.items()], "input"
    )
    page.define("Pairs", "D7:I11")
    page.choices("D8:D11", list(_TERMS))
    page.choices("E8:E11", list(OPTION_TYPE.codes))
    page.write("D13", [["style", *_GREEKS]], "header")
    page.fill("D14:D17", "=INDEX($D$8:$D$11,ROW()-ROW($D$13))", role="axis")
    greeks = Call("GREEKS", f'PairsModel,Pairs,"{",".join(_GREEKS)}"')
    checks.result(page, "E14:J17", greeks, "#,##0.0000", "PairGreeks", "Prices and Greeks")

    for top, field, title, values, number, at, axis in (
        (39, "rho", "rho", [n / 10 for n in range(-8, 9, 2)], "0.0", "D19", "Correlation, rho"),
        (45, "spot2*", "spot2 times", [n / 20 for n in range(16, 25)], "0%", "I19", "Second spot"),
    ):
        name = field.rstrip("*").title()
        page.write(f"D{top}", [[title]], "header")
        page.write(f"E{top}:M{top}", [values], "input", number, f"{name}Ladder")
        page.fill(f"D{top + 1}:D{top + 4}", f"=INDEX($D$8:$D$11,ROW()-ROW($D${top}))", role="axis")
        call = Call("OPTION_PRICE", f'PairsModel,Pairs,"{field}",{name}Ladder')
        place = f"E{top + 1}:M{top + 4}"
        checks.result(page, place, call, "#,##0.000", f"{name}Prices", f"Prices by {title}")
        series = [
            Series(f"=D{row}", f"E{top}:M{top}", f"E{row}:M{row}", "marked")
            for row in range(top + 1, top + 5)
        ]
        axes = Axis(axis, number, values[0], values[-1]), Axis("Price", "0")
        add_chart(page, at, f"Price against {axis.partition(',')[0].lower()}", axes, series, CHART)
    page.print_on_one_page("A1:M49")
