"""The desk's barriers, lookbacks and Americans."""

from xlpricer.products.barrier import BARRIER_TYPE, REBATE_PAID
from xlpricer.products.common_fields import OPTION_TYPE
from xlpricer.templates.charts import Axis, Series, add_chart
from xlpricer.templates.checks import Call, Checks
from xlpricer.templates.desk.fit import RIVALS, priced_page
from xlpricer.templates.page import Page

KOU_MODELS = ("kou", "hyper_exponential", "black_scholes")  # those that KOU_BARRIER takes

_TOLERANCE = {"tolerance": "=Spot*0.00001"}
_PRICE = "#,##0.00"
# Percent of spot, closest where the price moves fastest.
_LEVELS = [50, 60, 70, 80, 85, 90, 92.5, 95, 97.5, 99, 100]
_LEVELS += [102.5, 105, 107.5, 110, 115, 120, 125, 130, 140, 150]


def _finer_for_a_small_spot(page: Page, *places: str) -> None:
    for place in places:
        page.colour(place, "=Spot<100", {"num_format": "0.0000"})


def barrier_page(checks: Checks) -> None:
    """Prices against the barrier under four models, and a grid against the strike."""
    note = (
        "Continuously monitored, on the fit's own rates and forwards. A barrier at spot counts as "
        "hit."
    )
    page = priced_page(
        checks, "Barriers", "Barriers", note, [14, *[13] * 5, *[10] * 16], "BarrierStatus"
    )
    _against_level(checks, page)
    _against_strike(checks, page)
    _finer_for_a_small_spot(page, "C12:F32", "B43:V64")
    page.print_on_one_page("A1:V65")


def _against_level(checks: Checks, page: Page) -> None:
    contract = {"type": "call", "strike_pct": 1, "expiry": "6M"} | _TOLERANCE
    page.fields("A6:B9", contract, "Knock")
    page.write("B7", [[1]], "input", "0.0%")
    page.choices("B6", list(OPTION_TYPE.codes))
    page.write("D6", [["knocks"]], "label")
    page.write("E6", [["out"]], "input", name="KnockSide")
    page.choices("E6", ["out", "in"])

    page.write("A11", [["barrier, % spot", "barrier_type"]], "header")
    page.write("A12:A32", [[level / 100] for level in _LEVELS], "axis", "0.0%", "Levels")
    page.fill("B12:B32", '=IF(A{row}<1,"down","up")&"-and-"&KnockSide', name="LevelTypes")
    pairs = '"barrier_pct",Levels,"barrier_type",LevelTypes'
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
    page.write("A42", [["strike, % spot"], ["barrier \\ strike"]], "header")
    page.write("B42:V42", [[n / 100 for n in range(90, 111)]], "input", "0.0%")
    page.fill(
        "B43:V43", '=IF({column}42="","",{column}42*Spot)', _PRICE, "BarrierStrikes", "header"
    )
    page.write("A44:A64", [[n / 100] for n in range(110, 131)], "input", "0.0%", "Barriers")
    arguments = 'ExoticModel,Exotic,"barrier_pct",Barriers,"strike",BarrierStrikes'
    kou, other = (Call(function, arguments) for function in ("KOU_BARRIER", "OPTION_PRICE"))
    is_kou = ",".join(f'INDEX(ExoticModel,1,2)="{name}"' for name in KOU_MODELS)
    page.write("D35", [["by KOU_BARRIER"]], "label")
    page.fill("E35", f"=IFERROR(OR({is_kou}),FALSE)", name="IsKou")
    page.block("B44:V64", f"=IF(IsKou,{kou},{other})", _PRICE, "BarrierPrices")
    checks.watch(page, "Barrier grid", "BarrierPrices", other)
    page.shade("B44:V64")


def grid_page(checks: Checks) -> None:
    """Lookbacks and Americans, by strike and expiry."""
    note = (
        "For one unit, on the fit's own rates and forwards. Lookbacks are continuously monitored."
    )
    widths = [14, *[11] * 4, 3, 14, *[11] * 4]
    page = priced_page(checks, "Grids", "Lookbacks and Americans", note, widths, "GridStatus")
    page.write("A6", [["expiry"]], "label")
    page.write("B6:E6", [["1M", "3M", "6M", "1Y"]], "input", name="GridExpiries")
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
    lookbacks = Call("OPTION_PRICE", f"ExoticModel,Lookback,{grid}")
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
