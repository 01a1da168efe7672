"""The desk's barriers, lookbacks and Americans."""

from xlpricer.products.fields import BARRIER_TYPE, OPTION_TYPE, REBATE_PAID
from xlpricer.templates.charts import Axis, Series, add_chart
from xlpricer.templates.checks import Call, Checks
from xlpricer.templates.desk.fit import RIVALS, priced_page
from xlpricer.templates.page import Page

_TOLERANCE = {"tolerance": "=Spot*0.00001"}
_PRICE = "#,##0.00"
# Percent of spot, closest where the price moves fastest.
_LEVELS = [50, 60, 70, 80, 85, 90, 92.5, 95, 97.5, 99, 100]
_LEVELS += [102.5, 105, 107.5, 110, 115, 120, 125, 130, 140, 150]


def _flat_market(page: Page, rate_at: str, dividend_at: str, expiry: str) -> None:
    """The zero rate and the yield to an expiry: continuous monitoring cannot follow curves."""
    read = f'XLP_EXPLAIN(ExoticModel,{{"type","call";"strike_pct",1}},"expiry",{expiry})'
    for place, name in ((rate_at, "rate"), (dividend_at, "dividend")):
        page.array(place, f'=VLOOKUP("{name}",{read},2,FALSE)', "0.000%")


def _finer_for_a_small_spot(page: Page, *places: str) -> None:
    for place in places:
        page.colour(place, "=Spot<100", {"num_format": "0.0000"})


def barrier_page(checks: Checks) -> None:
    """Prices against the barrier under four models, and a grid against the strike."""
    note = (
        "Continuously monitored, with the rate and the yield flat at their levels to expiry. A "
        "barrier at spot counts as hit."
    )
    page = priced_page(checks, "Barriers", "Barriers", note, [14, *[13] * 12], "BarrierStatus")
    _against_level(checks, page)
    _against_strike(checks, page)
    _finer_for_a_small_spot(page, "C12:F32", "B43:J55")
    page.print_on_one_page("A1:M56")


def _against_level(checks: Checks, page: Page) -> None:
    contract = {"type": "call", "strike_pct": 1, "expiry": "6M"} | _TOLERANCE
    page.fields("A6:B9", contract, "Knock")
    page.write("B7", [[1]], "input", "0.0%")
    page.choices("B6", list(OPTION_TYPE.codes))
    page.write("D6", [["knocks"], ["rate"], ["dividend"]], "label")
    page.write("E6", [["out"]], "input", name="KnockSide")
    page.choices("E6", ["out", "in"])
    _flat_market(page, "E7", "E8", "B8")
    page.define("KnockRate", "E7")
    page.define("KnockYield", "E8")

    page.write("A11", [["barrier, % spot", "barrier_type"]], "header")
    page.write("A12:A32", [[level / 100] for level in _LEVELS], "axis", "0.0%", "Levels")
    page.fill("B12:B32", '=IF(A{row}<1,"down","up")&"-and-"&KnockSide', name="LevelTypes")
    pairs = '"barrier_pct",Levels,"barrier_type",LevelTypes,"rate",KnockRate,"dividend",KnockYield'
    for n, (column, model) in enumerate(zip("CDEF", ["ExoticModel", *RIVALS], strict=True), 1):
        page.fill(f"{column}11", f"=INDEX({model},1,2)", role="header")
        call = Call("OPTION_PRICE", f"{model},Knock,{pairs}")
        name, title = f"{model}Knocks", f"Barrier curve {n}"
        checks.result(page, f"{column}12:{column}32", call, _PRICE, name, title)
    series = [
        Series(f"={c}11", "A12:A32", f"{c}12:{c}32", "marked" if c == "C" else "line")
        for c in "CDEF"
    ]
    axes = Axis("Barrier, % of spot", "0%", 0.5, 1.5, 0.1), Axis("Price", low=0)
    title = "Price against barrier, under four fits to the same quotes"
    add_chart(page, "H6", title, axes, series, (570, 535))


def _against_strike(checks: Checks, page: Page) -> None:
    page.write("A34", [["Barrier against strike"]], "section")
    contract = {"type": "call", "barrier_type": "up-and-out", "expiry": "6M", "rebate": 0}
    page.fields("A35:B40", contract | {"rebate_paid": "at_expiry"} | _TOLERANCE, "Exotic")
    for cell, choice in (("B35", OPTION_TYPE), ("B36", BARRIER_TYPE), ("B39", REBATE_PAID)):
        page.choices(cell, list(choice.codes))
    page.write("D35", [["rate"], ["dividend"]], "label")
    _flat_market(page, "E35", "E36", "B37")
    page.define("ExoticRate", "E35")
    page.define("ExoticYield", "E36")
    page.write("A42", [["strike, % spot"], ["barrier \\ strike"]], "header")
    page.write("B42:J42", [[n / 40 for n in range(36, 45)]], "input", "0.0%")
    page.fill(
        "B43:J43", '=IF({column}42="","",{column}42*Spot)', _PRICE, "BarrierStrikes", "header"
    )
    page.write("A44:A55", [[n / 40] for n in range(41, 53)], "input", "0.0%", "Barriers")
    pairs = (
        '"barrier_pct",Barriers,"strike",BarrierStrikes,"rate",ExoticRate,"dividend",ExoticYield'
    )
    call = Call("OPTION_PRICE", f"ExoticModel,Exotic,{pairs}")
    checks.result(page, "B44:J55", call, _PRICE, "BarrierPrices", "Barrier grid")
    page.shade("B44:J55")


def grid_page(checks: Checks) -> None:
    """Lookbacks and Americans, by strike and expiry."""
    note = (
        "For one unit. Lookbacks are continuously monitored, with the rate and the yield flat at "
        "their levels to expiry; Americans follow the curves."
    )
    widths = [14, *[11] * 4, 3, 14, *[11] * 4]
    page = priced_page(checks, "Grids", "Lookbacks and Americans", note, widths, "GridStatus")
    page.write("A6", [["expiry"], ["rate"], ["dividend"]], "label")
    page.write("B6:E6", [["1M", "3M", "6M", "1Y"]], "input", name="GridExpiries")
    for column in "BCDE":
        _flat_market(page, f"{column}7", f"{column}8", f"{column}6")
    page.define("GridRates", "B7:E7")
    page.define("GridYields", "B8:E8")
    page.write("A10", [["Fixed-strike lookback"]], "section")
    page.fields("A11:B13", {"type": "call", "style": "lookback"} | _TOLERANCE, "Lookback")
    page.write("G10", [["American"]], "section")
    page.fields("G11:H13", {"type": "put", "style": "american"} | _TOLERANCE, "American")
    for cell in ("B11", "H11"):
        page.choices(cell, list(OPTION_TYPE.codes))
    page.write("A16:A22", [[n / 20] for n in range(17, 24)], "input", "0%", "GridStrikes")

    def frame(columns: str, row: int) -> str:
        """Head a grid, and give the place of its prices."""
        page.write(f"{columns[0]}{row}", [["strike, % spot"]], "header")
        for own, source in zip(columns[1:], "BCDE", strict=True):
            page.fill(f"{own}{row}", f"={source}6", role="header")
        for i in range(1, 8) if (columns[0], row) != ("A", 15) else ():
            page.fill(
                f"{columns[0]}{row + i}", f'=IF(A{15 + i}="","",A{15 + i})', "0%", role="axis"
            )
        place = f"{columns[1]}{row + 1}:{columns[-1]}{row + 7}"
        _finer_for_a_small_spot(page, place)
        return place

    grid = '"strike_pct",GridStrikes,"expiry",GridExpiries'
    flat = '"rate",GridRates,"dividend",GridYields'
    lookbacks = Call("OPTION_PRICE", f"ExoticModel,Lookback,{grid},{flat}")
    checks.result(page, frame("ABCDE", 15), lookbacks, _PRICE, "LookbackPrices", "Lookbacks")
    americans = Call("OPTION_PRICE", f"ExoticModel,American,{grid}")
    checks.result(page, frame("GHIJK", 15), americans, _PRICE, "AmericanPrices", "Americans")
    page.shade("B16:E22")
    page.shade("H16:K22")
    for columns, kind, name, title in (
        ("ABCDE", "B11", "Lookback", "Over the European: the value of looking back"),
        ("GHIJK", "H11", "American", "Over the European: the value of early exercise"),
    ):
        page.write(f"{columns[0]}24", [[title]], "section")
        plain = '{"type","call";"strike_pct",1;"expiry",1}'
        european = f'OPTION_PRICE(ExoticModel,{plain},"type",{kind},{grid})'
        extra = f'=IF({name}Prices="","",{name}Prices-{european})'
        page.block(frame(columns, 25), extra, _PRICE, f"{name}Premiums")
    page.print_on_one_page("A1:L33")
