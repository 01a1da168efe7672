"""The desk's Europeans: a strike ladder and a surface."""

from xlpricer.products.common_fields import OPTION_TYPE
from xlpricer.templates.charts import Axis, Series, add_chart
from xlpricer.templates.checks import Call, Checks
from xlpricer.templates.desk.fit import priced_page
from xlpricer.templates.desk.quoted import LABELS, LEGEND, grey_outside, quoted_span


def ladder_page(checks: Checks) -> None:
    """Prices and Greeks by strike, and the surface."""
    note = (
        "European options, for one unit. Vega is per unit of volatility (divide by 100 for a "
        f"point), and theta per year. {LEGEND}"
    )
    widths = [12, *[10.5] * 7, 3, *[10] * 7]
    page = priced_page(checks, "Ladder", "Ladder and surface", note, widths, "LadderStatus")
    page.fields("A6:B7", {"type": "call", "expiry": "6M"}, "Vanilla")
    page.choices("B6", list(OPTION_TYPE.codes))
    page.write("D6", [["premium, % of spot", None], ["strike that costs it", None]], "label")
    page.write("F6", [[0.02]], "input", "0.00%", "Premium")
    solved = Call("SOLVE_FOR", 'Model,Vanilla,"strike",Premium*Spot')
    checks.result(page, "F7", solved, "#,##0.00", "SolvedStrike", "Strike for a premium")

    header = ["% of spot", "strike", "price", "vol", "delta", "gamma", "vega", "theta"]
    page.write("A9", [header], "header")
    page.write("A10:A26", [[n / 40] for n in range(32, 49)], "input", "0.0%", "Moneyness")
    page.fill("B10:B26", '=IF(A{row}="","",A{row}*Spot)', "#,##0.00", "Strikes")
    ladder = '"strike",Strikes'
    prices = Call("COS_PRICE", f"Model,Vanilla,0,{ladder}")
    checks.result(page, "C10:C26", prices, "#,##0.0000", "LadderPrices", "Ladder prices")
    vols = Call("MODEL_VOL", f"Model,Vanilla,{ladder}")
    checks.result(page, "D10:D26", vols, "0.00%", "LadderVols", "Ladder volatilities")
    greeks = Call("GREEKS", f'Model,Vanilla,"delta,gamma,vega,theta",{ladder}')
    numbers = ["0.0000", "0.000000", "#,##0.00", "#,##0.00"]
    checks.result(page, "E10:H26", greeks, numbers, "LadderGreeks", "Ladder Greeks")

    page.write("G6", LABELS, "label")
    quoted_span(page, "H6", "B7")
    grey_outside(page, "C10:H26", "$H$6", "$H$7", "$A10")

    page.write("A28", [["Volatility surface"]], "section")
    page.write("A29", [["% of spot"]], "header")
    tenors = ["1M", "2M", "3M", "6M", "1Y", "18M", "2Y"]
    page.write("B29:H29", [tenors], "input", name="SurfaceExpiries")
    page.write("A30:A46", [[n / 40] for n in range(32, 49)], "axis", "0.0%", "SurfaceStrikes")
    surface = Call(
        "MODEL_VOL", 'Model,Vanilla,"strike_pct",SurfaceStrikes,"expiry",SurfaceExpiries'
    )
    checks.result(page, "B30:H46", surface, "0.00%", "SurfaceVols", "Surface")
    page.write("A47", LABELS, "label")
    for column in "BCDEFGH":
        quoted_span(page, f"{column}47", f"{column}29")
    grey_outside(page, "B30:H46", "B$47", "B$48", "$A30")
    page.shade("B30:H46")

    across = Axis("Strike, % of spot", "0%", 0.8, 1.2, 0.05)
    priced = [Series("Price", "A10:A26", "C10:C26", "marked")]
    add_chart(page, "J6", "Price by strike", (across, Axis("Price")), priced, (520, 415))
    smiles = [Series(f"={c}29", "A30:A46", f"{c}30:{c}46") for c in "BDEFH"]
    axes = across, Axis("Implied volatility", "0%")
    add_chart(page, "J28", "Model smiles by expiry", axes, smiles, (520, 375))
    page.print_on_one_page("A1:P49")
