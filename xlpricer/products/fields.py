"""Every style and every field, gathered from the families of contracts."""

from xlpricer.products import (
    asian,
    barrier,
    common_fields,
    credit,
    early_exercise,
    hybrid,
    inflation,
    lookback,
    periodic,
    swing,
    two_asset,
    vanilla,
)
from xlpricer.products.declarations import Choice, Field, Style, numbered
from xlpricer.products.declarations import Terms as Terms

_MAIN_FAMILIES = (vanilla, early_exercise, barrier, lookback, asian)
_SPECIAL_FAMILIES = (hybrid, inflation, two_asset, credit, swing, periodic)
_FAMILIES = (*_MAIN_FAMILIES, *_SPECIAL_FAMILIES)

STYLES: dict[str, Style] = {
    name: style for family in _FAMILIES for name, style in family.STYLES.items()
}
DEFAULT_STYLE = vanilla.European._style

STYLE = Choice(
    numbered(*STYLES), {alias: name for name, style in STYLES.items() for alias in style.aliases}
)
METHOD = Choice(
    numbered(
        *("auto", "cos", "contour", "laplace", "closed_form", "wiener_hopf", "carr_madan"),
        *("kou_wang_approximation", "full_model", "pide"),
        *("h1hw", "gaussian_linearisation", "reformulated", "quadrature"),
    ),
    {"automatic": "auto", "fft": "carr_madan", "kou wang": "kou_wang_approximation"},
)

# Every field but "dates", which is no number; and the values that each takes.
DECLARED_FIELDS: dict[str, Field] = {
    "style": Field(STYLE, ("exercise", "exercise style", "exercise type")),
    "method": Field(METHOD),
    **{name: field for each in (common_fields, *_FAMILIES) for name, field in each.FIELDS.items()},
}
FIELDS = {name: field.kind for name, field in DECLARED_FIELDS.items()}

COMMON_FIELDS = ("style", "quantity", "method", "tolerance", "steps")  # every style reads these
# Most trades have none of these, so a column with such a name may well be meant as a label.
SPECIAL_FIELDS = tuple(name for family in _SPECIAL_FAMILIES for name in family.FIELDS)
