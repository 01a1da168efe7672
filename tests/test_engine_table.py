"""The manual's table of contracts and models. To rewrite it: python -m tests.test_engine_table"""

import re

from tests.support import LEVY_MODELS, ROOT, example_model
from xlpricer.engines.table import find_engine
from xlpricer.market.features import CURVES, FLAT
from xlpricer.models.catalogue import MODELS
from xlpricer.products.fields import STYLES

PAGE = ROOT / "docs" / "methods.md"
TABLE = re.compile(r"^\| Contracts \|.*?\n\n", re.MULTILINE | re.DOTALL)
GROUPS = {
    "every Lévy model": LEVY_MODELS,
    "their twins on a clock": [f"{name}_cir" for name in LEVY_MODELS],
}


def methods_for(style, dated, features=FLAT):
    """Each method, and the models under which it is the default."""
    found = {}
    for name in MODELS:
        is_first_asset = name == "two_asset" and found
        if (
            engine := find_engine(
                style, "auto", example_model(name), dated=dated, features=features
            )
        ) and (not is_first_asset):
            found.setdefault(engine.method, []).append(name)
    for names in found.values():
        for label, group in GROUPS.items():
            if set(group) <= set(names):
                names[names.index(group[0])] = label
                names[:] = [name for name in names if name not in group]
    return "; ".join(f"`{method}`: {', '.join(names)}" for method, names in found.items())


def methods_in_any_market(style, dated):
    flat, curved = (methods_for(style, dated, features) for features in (FLAT, CURVES))
    if flat == curved:
        return flat
    changed = [part for part in curved.split("; ") if part not in flat.split("; ")]
    return f"{flat}. On curves, {'; '.join(changed) or 'none'}"


def engine_table():
    rows = {}
    for name, style in STYLES.items():
        plain, dated = (
            methods_in_any_market(name, dated and style.dated) for dated in (False, True)
        )
        if plain == dated:
            rows.setdefault(plain, []).append(f"`{name}`")
        else:
            rows.setdefault(plain, []).append(f"continuous `{name}`")
            rows.setdefault(dated, []).append(f"`{name}` with dates")
    lines = [f"| {', '.join(styles)} | {methods} |\n" for methods, styles in rows.items()]
    return "".join(["| Contracts | Methods, and their models |\n|---|---|\n", *lines, "\n"])


def test_the_manual_shows_the_engine_table():
    assert TABLE.search(PAGE.read_text("utf-8"))[0] == engine_table()


if __name__ == "__main__":
    PAGE.write_text(TABLE.sub(engine_table(), PAGE.read_text("utf-8")), "utf-8")
