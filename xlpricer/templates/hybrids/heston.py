"""Heston's model with early exercise, and with a stochastic rate."""

from xlpricer.products.common_fields import OPTION_TYPE
from xlpricer.templates.charts import Axis, Series, add_chart
from xlpricer.templates.checks import Call, Checks
from xlpricer.templates.hybrids.layout import CHART, model_page

_METHODS = {"h1hw": "h1hw", "gaussian_linearisation": "gaussian", "reformulated": "reformulated"}


def bermudan_page(checks: Checks) -> None:
    """Bermudans by strike and number of dates, and where exercise starts to pay."""
    model = {"model": "heston", "v0": 0.0348, "kappa": 1.15, "theta": 0.0348, "xi": 0.39}
    model |= {"rho": -0.64, "spot": 100, "rate": 0.04, "dividend": 0.02}
    note = "Exercise dates are evenly spaced. The boundary is for a variance that is then v0."
    page, row = model_page(checks, "Bermudans", "Bermudans under Heston", note, model)
    page.write(f"A{row}", [["Contract"]], "section")
    contract = {"type": "put", "expiry": 1, "tolerance": 0.001}
    page.fields(f"A{row + 1}:B{row + 3}", contract, "Bermudan")
    page.choices(f"B{row + 1}", list(OPTION_TYPE.codes))
    page.write(f"A{row + 4}", [["expiry is in years; tolerance in price"]], "note")

    page.write("D6", [["Price"]], "section")
    page.write("D7", [["strike \\ dates", "European"]], "header")
    page.write("F7:H7", [[4, 12, 52]], "input", name="DateCounts")
    page.write("D8:D16", [[n / 20] for n in range(16, 25)], "input", "0%", "BermudanStrikes")
    ladder = '"strike_pct",BermudanStrikes'
    europeans = Call("OPTION_PRICE", f"BermudansModel,Bermudan,{ladder}")
    checks.result(page, "E8:E16", europeans, "#,##0.000", "EuropeanPrices", "Europeans")
    call = Call("OPTION_PRICE", f'{europeans.arguments},"style","bermudan","dates",DateCounts')
    checks.result(page, "F8:H16", call, "#,##0.000", "BermudanPrices", "Bermudans")
    page.write("I6", [["Over the European"]], "section")
    series = []
    for own, source in zip("IJK", "FGH", strict=True):
        page.fill(f"{own}7", f'={source}7&" dates"', role="header")
        page.fill(f"{own}8:{own}16", f"={source}{{row}}-$E{{row}}", "#,##0.000")
        series.append(Series(f"={own}7", "D8:D16", f"{own}8:{own}16", "marked"))
    axes = Axis("Strike, % of spot", "0%", 0.8, 1.2, 0.1), Axis("Premium", "0.0")
    add_chart(page, "D19", "The value of early exercise", axes, series, CHART)

    page.write("L6", [["At the money, 6 dates"]], "section")
    page.write("L7", [["years", "boundary"]], "header")
    page.fill("L8:L13", f"=$B${row + 2}*(ROW()-ROW($L$7))/6", "0.000", "BoundaryTimes")
    terms = f'"type",Bermudans!$B${row + 1},"expiry",Bermudans!$B${row + 2}'
    shape = '{"style","bermudan";"strike_pct",1;"dates",6}'
    boundary = Call("EXERCISE_BOUNDARY", f"BermudansModel,{shape},BoundaryTimes,{terms}")
    checks.result(page, "M8:M13", boundary, "#,##0.00", "Boundary", "Boundary")
    line = [Series("Boundary", "L8:L13", "M8:M13", "marked")]
    axes = Axis("Years", low=0), Axis("Spot at which exercise starts to pay")
    add_chart(page, "I19", "Exercise boundary", axes, line, CHART)
    page.print_on_one_page("A1:M37")


def rates_page(checks: Checks) -> None:
    """Each approximation's smile beside that of the simulated full model."""
    model = {"model": "heston_hull_white", "v0": 0.04, "kappa": 1.5, "theta": 0.04, "xi": 0.5}
    model |= {"rho": -0.7, "rate_speed": 0.05, "rate_vol": 0.01, "rho_sr": 0.3}
    model |= {"spot": 100, "rate": 0.03, "dividend": 0.02}
    note = (
        "Black volatilities of a long-dated option. The three transforms approximate the model; "
        "the simulation is of the full model."
    )
    page, row = model_page(checks, "Rates", "Heston with a stochastic rate", note, model)
    page.choices("B7", ["heston_hull_white", "heston_cir"])
    page.write(f"A{row}", [["Contract and simulation"]], "section")
    page.fields(f"A{row + 1}:B{row + 2}", {"type": "call", "expiry": "10Y"}, "LongOption")
    page.choices(f"B{row + 1}", list(OPTION_TYPE.codes))
    for offset, (name, value) in enumerate({"Paths": 20000, "Seed": 1}.items(), 3):
        page.write(f"A{row + offset}", [[name.lower()]], "label")
        page.write(f"B{row + offset}", [[value]], "input", "#,##0", name)

    page.write("D6", [["Volatility"]], "section")
    page.write("I6", [["Simulation"]], "section")
    page.write("K6", [["Less the simulation, vol points"]], "section")
    names = list(_METHODS.values())
    page.write("D7", [["strike", *names, "simulated", "price", "std error", *names]], "header")
    strikes = [[pct / 100] for pct in (50, 60, 75, 90, 100, 125, 150, 175, 200)]
    page.write("D8:D16", strikes, "input", "0%", "LongStrikes")
    both, ladder = "RatesModel,LongOption", '"strike_pct",LongStrikes'
    for function, column, name, title in (
        ("MC_PRICE", "I", "SimulatedPrices", "Simulation"),
        ("MC_STDERR", "J", "StandardErrors", "Standard errors"),
    ):
        call = Call(function, f"{both},Paths,Seed,{ladder}")
        checks.result(page, f"{column}8:{column}16", call, "#,##0.0000", name, title)
    implied = Call("IMPLIED_VOL", f"{both},SimulatedPrices,{ladder}")
    checks.result(page, "H8:H16", implied, "0.00%", "SimulatedVols", "Simulated smile")
    smiles, gaps = [], []
    for column, gap, (method, short) in zip("EFG", "KLM", _METHODS.items(), strict=True):
        call = Call("MODEL_VOL", f'{both},{ladder},"method","{method}"')
        checks.result(page, f"{column}8:{column}16", call, "0.00%", f"Vols_{short}", method)
        page.fill(f"{gap}8:{gap}16", f"=100*({column}{{row}}-H{{row}})", "0.000")
        smiles.append(Series(method, "D8:D16", f"{column}8:{column}16"))
        gaps.append(Series(method, "D8:D16", f"{gap}8:{gap}16", "marked"))
    smiles.append(Series("simulated", "D8:D16", "H8:H16", "dots"))
    across = Axis("Strike, % of spot", "0%", 0.5, 2, 0.25)
    add_chart(page, "D19", "Smiles", (across, Axis("Implied volatility", "0%")), smiles, CHART)
    axes = across, Axis("Volatility points", "0.0")
    add_chart(page, "I19", "Each approximation less the simulation", axes, gaps, CHART)
    page.print_on_one_page("A1:M37")
