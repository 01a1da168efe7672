"""The desk's smiles: market against model.

Each reads only the quotes of its own expiry, so a chain of any length fits in ranges of a fixed
size. A chart then takes a fixed number of those, since it would draw an unused row as 0.
"""

from xlsxwriter.utility import xl_col_to_name

from xlpricer.templates.charts import Axis, Series, add_chart
from xlpricer.templates.checks import Call, Checks, padded
from xlpricer.templates.desk.fit import priced_page
from xlpricer.templates.desk.start import OWN_OPTION_ROWS
from xlpricer.templates.fitting import OPTION_ROWS
from xlpricer.templates.page import Page

_DAYS = (45, 110, 200, 365)
_POINTS = 31
_MOST_QUOTES = 400  # at one expiry
_YEARS, _STRIKE, _MARKET_VOL = 2, 3, 10  # columns of FIT_REPORT
_TOP = 46  # the first row under the charts


def smile_page(checks: Checks) -> None:
    """Four expiries."""
    note = (
        "Black volatilities at the first quoted expiry from each number of days on, for strikes "
        "from 75% to 125% of spot, as they were fitted: a live spot or date moves neither."
    )
    page = priced_page(checks, "Smiles", "Market against model", note, [11] * 20, "QuotesStatus")
    page.write("A6", [["days"]], "axis")
    page.write("B6:E6", [_DAYS], "input", name="SmileDays")
    page.write(f"A{_TOP - 1}", [["The charts' points, repeated where quotes are few"]], "section")

    # The fit's options, and two more whose values each formula puts in.
    page.write(f"U{_TOP - 1}", [["Filter"]], "section")
    page.sheet.set_column("U:V", 15)
    end = _TOP + OPTION_ROWS + OWN_OPTION_ROWS
    page.block(f"U{_TOP}:V{end - 1}", '=IF(FitOptions="","",FitOptions)', role="listed")
    page.write(f"U{end}", [["min expiry", "earliest"], ["max expiry", "latest"]], "listed")
    page.define("Window", f"U{_TOP}:V{end + 1}")
    page.write(f"U{end + 3}", [["last expiry"]], "label")
    every = Call("FIT_REPORT", "ModelFit,Quotes,FitOptions")
    page.array(f"V{end + 3}", f"=MAX(INDEX({every},0,{_YEARS}))", "0.000", "LastExpiry")
    checks.watch(page, "Smiles", "LastExpiry", every)
    for n, at in enumerate(("A8", "H8", "A26", "H26")):
        _smile(checks, page, n, at)
    page.print_on_one_page("A1:N43")


def _between(earliest: str, latest: str) -> Call:
    window = f'IF(Window="earliest",{earliest},IF(Window="latest",{latest},Window))'
    return Call("FIT_REPORT", f"ModelFit,Quotes,{window}")


def _smile(checks: Checks, page: Page, n: int, at: str) -> None:
    x, share, market, model = (xl_col_to_name(5 * n + j) for j in range(4))
    legend, years, low, high = (f"${share}${_TOP + i}" for i in range(4))
    page.write(f"{x}{_TOP}", [["legend"], ["years"], ["from"], ["to"]], "label")
    page.fill(legend, f'="Market, "&ROUND({years}*365,0)&" days"', role="plain")
    later = _between(f"MIN({xl_col_to_name(1 + n)}6/365,LastExpiry)-1E-6", "LastExpiry+1E-6")
    page.array(years, f"=MIN(INDEX({later},0,{_YEARS}))", "0.000")

    first, head = _TOP + 6, _TOP + _POINTS + 8
    page.write(f"{x}{head - 1}", [["Every quote at this expiry"]], "note")
    own = _between(f"Smiles!{years}-1E-6", f"Smiles!{years}+1E-6")
    for column, position, number in ((x, _STRIKE, "#,##0.00"), (share, _MARKET_VOL, "0.00%")):
        place = f"{column}{head}:{column}{head + _MOST_QUOTES}"
        page.block(place, f"={padded(f'INDEX({own},0,{position})')}", number)
    page.heading(f"{x}{head}:{share}{head}")
    strikes, vols = (f"${c}${head + 1}:${c}${head + _MOST_QUOTES}" for c in (x, share))
    cut = f"only the first {_MOST_QUOTES} quotes at this expiry are charted, though all are fitted"
    room = f'IF(COUNT(Smiles!{strikes})<{_MOST_QUOTES},"ok","{cut}")'
    checks.watch_padded(page, f"Smile {n + 1}", f"Smiles!{x}{head}:{share}{head}", own, room)

    usable = f'{vols},">0"'
    lowest, highest = (f"_xlfn.{f}IFS({strikes},{usable})" for f in ("MIN", "MAX"))
    for cell, limit in ((low, 0.75), (high, 1.25)):
        page.fill(cell, f"=MEDIAN({lowest},{limit}*FitSpot,{highest})", "#,##0.00")
    xs, shares, markets, models = (
        f"{c}{first}:{c}{first + _POINTS - 1}" for c in (x, share, market, model)
    )
    page.write(f"{x}{first - 1}", [["strike", "% of spot", "market vol", "model vol"]], "header")
    target = f"{low}+({high}-{low})*(ROW()-ROW({x}${first}))/{_POINTS - 1}"
    below = f'=_xlfn.MAXIFS({strikes},{usable},{strikes},"<="&({target})*(1+1E-9))'
    page.fill(xs, below, "#,##0.00", "SmileStrikes" * (n == 0))
    page.fill(shares, f"={x}{{row}}/FitSpot", "0.0%")
    mean = f"=AVERAGEIFS({vols},{usable},{strikes},{x}{{row}})"
    page.fill(markets, mean, "0.00%", "SmileVols" * (n == 0))
    points = f'"strike",Smiles!{xs},"expiry",Smiles!{years}'
    call = Call("MODEL_VOL", f'ModelFit,{{"type","call";"strike",1;"expiry",1}},{points}')
    checks.result(page, models, call, "0.00%", f"ModelSmile_{n + 1}", f"Smile {n + 1}, model")

    axes = Axis("Strike, % of spot", "0%", 0.75, 1.25, 0.05), Axis("Implied volatility", "0%")
    series = [Series("Model", shares, models), Series(f"={legend}", shares, markets, "dots")]
    add_chart(page, at, f"Smile {n + 1}", axes, series, (565, 345))
