"""Excel's own functions: which of them formualizer has, and where it needs help with arrays.

Given an array where it expects one value, formualizer 0.13 may take the first element and say
nothing: NORM.S.DIST(A1:A3, TRUE) is one number, and COUNTIF(A1:A3, A1:A2) is 0.
"""

from collections.abc import Container

import formualizer

from xlpricer.errors import CellError
from xlpricer.hosts.headless import values
from xlpricer.hosts.headless.corrections import TO_MULTIPLE, to_multiple
from xlpricer.limits import MAX_TEXT_LENGTH
from xlpricer.sheets.cells.grid import Cell, Rows


def _names(text: str) -> frozenset[str]:
    return frozenset(text.split())


# Every argument is one value, so we apply these to an array one element at a time.
ELEMENTWISE = _names("""
    ABS ACOS ACOSH ACOT ACOTH ASIN ASINH ATAN ATAN2 ATANH CEILING CEILING.MATH CEILING.PRECISE
    COMBIN COMBINA COS COSH COT COTH CSC CSCH DEGREES EVEN EXP FACT FACTDOUBLE FLOOR FLOOR.MATH
    FLOOR.PRECISE INT ISO.CEILING LN LOG LOG10 MOD MROUND ODD PERMUT PERMUTATIONA POWER QUOTIENT
    RADIANS ROUND ROUNDDOWN ROUNDUP SEC SECH SIGN SIN SINH SQRT SQRTPI TAN TANH TRUNC

    BETA.DIST BETA.INV BETADIST BETAINV BINOM.DIST BINOM.DIST.RANGE BINOM.INV BINOMDIST CHIDIST
    CHIINV CHISQ.DIST CHISQ.DIST.RT CHISQ.INV CHISQ.INV.RT CONFIDENCE CONFIDENCE.NORM CONFIDENCE.T
    CRITBINOM EXPON.DIST EXPONDIST F.DIST F.DIST.RT F.INV F.INV.RT FDIST FINV FISHER FISHERINV
    GAMMA GAMMA.DIST GAMMA.INV GAMMADIST GAMMAINV GAMMALN GAMMALN.PRECISE GAUSS HYPGEOM.DIST
    HYPGEOMDIST LOGINV LOGNORM.DIST LOGNORM.INV LOGNORMDIST NEGBINOM.DIST NEGBINOMDIST NORM.DIST
    NORM.INV NORM.S.DIST NORM.S.INV NORMDIST NORMINV NORMSDIST NORMSINV PHI POISSON POISSON.DIST
    STANDARDIZE T.DIST T.DIST.2T T.DIST.RT T.INV T.INV.2T TDIST TINV WEIBULL WEIBULL.DIST

    ADDRESS ARABIC ASC BASE CHAR CLEAN CODE CONCATENATE DECIMAL DOLLAR EXACT FIND FINDB FIXED
    HYPERLINK LEFT LEFTB LEN LENB LOWER MID MIDB NUMBERVALUE PROPER REPLACE REPLACEB REPT RIGHT
    RIGHTB ROMAN SEARCH SEARCHB SUBSTITUTE TEXT TRIM UNICHAR UNICODE UPPER VALUE

    DATE DATEDIF DATEVALUE DAY DAYS DAYS360 EDATE EOMONTH HOUR ISOWEEKNUM MINUTE MONTH SECOND TIME
    TIMEVALUE WEEKDAY WEEKNUM YEAR YEARFRAC

    ERROR.TYPE ISBLANK ISERR ISERROR ISEVEN ISLOGICAL ISNA ISNONTEXT ISNUMBER ISODD ISTEXT NOT

    ACCRINT ACCRINTM CUMIPMT CUMPRINC DB DDB DOLLARDE DOLLARFR EFFECT FV IPMT ISPMT NOMINAL NPER
    PDURATION PMT PPMT PRICE PV RATE RRI SLN SYD TBILLEQ TBILLPRICE TBILLYIELD YIELD

    BESSELI BESSELJ BESSELK BESSELY BIN2DEC BIN2HEX BIN2OCT BITAND BITLSHIFT BITOR BITRSHIFT BITXOR
    COMPLEX CONVERT DEC2BIN DEC2HEX DEC2OCT DELTA ERF ERF.PRECISE ERFC ERFC.PRECISE GESTEP HEX2BIN
    HEX2DEC HEX2OCT IMABS IMAGINARY IMARGUMENT IMCONJUGATE IMCOS IMDIV IMEXP IMLN IMLOG10 IMLOG2
    IMPOWER IMREAL IMSIN IMSQRT IMSUB OCT2BIN OCT2DEC OCT2HEX
""")

# The arguments, counted from 0, that must be one value in functions that also take ranges.
SCALAR_ARGUMENTS: dict[str, Container[int]] = {
    name: positions
    for names, positions in (
        ("CHOOSE FORECAST FORECAST.LINEAR INDIRECT LOOKUP MATCH NPV RANK RANK.AVG RANK.EQ", {0}),
        ("SERIESSUM SWITCH TEXTAFTER TEXTBEFORE TEXTSPLIT XLOOKUP XMATCH XNPV", {0}),
        ("AVERAGEIF COUNTIF LARGE PERCENTILE PERCENTILE.EXC PERCENTILE.INC PERCENTRANK", {1}),
        ("PERCENTRANK.EXC PERCENTRANK.INC QUARTILE QUARTILE.EXC QUARTILE.INC SMALL", {1}),
        ("SUMIF TRIMMEAN Z.TEST ZTEST", {1}),
        ("NETWORKDAYS NETWORKDAYS.INTL RANDBETWEEN WORKDAY WORKDAY.INTL", {0, 1}),
        ("HLOOKUP VLOOKUP", {0, 2}),
        ("INDEX MIRR OFFSET", range(1, 5)),
        ("IFS", range(0, 255, 2)),
        ("COUNTIFS", range(1, 255, 2)),
        ("AVERAGEIFS MAXIFS MINIFS SUMIFS", range(2, 255, 2)),
    )
    for name in _names(names)
}

# These hand one of their arguments on, so they give one value wherever the arguments do.
SELECTING = _names("CHOOSE IF IFERROR IFNA IFS SWITCH")

# These would describe our rewritten copy of the workbook, not the user's.
_INTROSPECTIVE = _names("CELL FORMULATEXT ISFORMULA SHEET SHEETS")

_SHEET = "scratch"


def new_workbook() -> formualizer.Workbook:
    """An empty workbook that calculates on one thread and gives dates as serial numbers."""
    settings = formualizer.EvaluationConfig()
    settings.enable_parallel = False
    mode = formualizer.WorkbookMode.Ephemeral
    workbook = formualizer.Workbook(
        config=formualizer.WorkbookConfig(mode=mode, eval_config=settings)
    )
    workbook.set_temporal_egress("serial")
    return workbook


class ExcelFunctions:
    """Calls Excel's functions in a workbook of its own, since a callback may not use its caller."""

    def __init__(self) -> None:
        self._workbook = new_workbook()
        self._workbook.add_sheet(_SHEET)
        self._known = dict.fromkeys(_INTROSPECTIVE, False)

    def __contains__(self, name: str) -> bool:
        if name not in self._known:
            # Without arguments, a function that exists gives anything but #NAME?.
            self._workbook.set_formula(_SHEET, 2, 1, f"={name}()")
            result = self._workbook.evaluate_cell(_SHEET, 2, 1)
            self._known[name] = values.error_kind(result) != "Name"
        return self._known[name]

    def each(self, call: str, arguments: list[Rows]) -> Rows:
        """Evaluate `call`, which reads A1, B1 and so on, for each element of the arguments."""
        self._workbook.set_formula(_SHEET, 2, 1, f"={call}")
        name = call.partition("(")[0]
        heights, widths = zip(*map(values.shape, arguments), strict=True)
        return [
            [
                self._evaluate(name, [values.element(rows, row, column) for rows in arguments])
                for column in range(max(widths))
            ]
            for row in range(max(heights))
        ]

    def _evaluate(self, name: str, arguments: list[Cell]) -> Cell:
        numbers = [float(cell or 0) for cell in arguments if isinstance(cell, float | bool | None)]
        if name in TO_MULTIPLE and len(numbers) == len(arguments) <= 3:
            return values.to_cell(to_multiple(name, *numbers))
        if name == "SUBSTITUTE" and len(arguments) == 3:
            text, old, new = map(str, arguments)
            if old and text.count(old) * len(new) > MAX_TEXT_LENGTH:
                return values.TOO_LONG
        for column, argument in enumerate(arguments, 1):
            self._workbook.set_value(_SHEET, 1, column, values.to_engine(argument))
        result = values.to_cell(self._workbook.evaluate_cell(_SHEET, 2, 1))
        if isinstance(result, CellError):
            # An argument's error still has its message.
            return next((cell for cell in arguments if isinstance(cell, CellError)), result)
        return result
