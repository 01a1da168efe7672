"""The manual's tables of contracts, models, methods and source files.

To rewrite them: python -m tests.test_engine_table
"""

import inspect
import re
from functools import partial
from pathlib import Path

import pytest

from tests.support import LEVY_MODELS, ROOT, example_model
from xlpricer.engines.table import find_engine
from xlpricer.market.features import CURVES, FLAT
from xlpricer.models.catalogue import MODELS
from xlpricer.products.fields import STYLES

TABLE = re.compile(r"^\| Contracts \|.*?\n\n", re.MULTILINE | re.DOTALL)
GROUPS = {
    "every Lévy model": LEVY_MODELS,
    "their twins on a clock": [f"{name}_cir" for name in LEVY_MODELS],
}


def method_of(engine):
    return f"`{engine.method}`"


def source_of(engine):
    """The file of the numerical method. A reduction takes that method as its first argument."""
    function = engine.price
    while isinstance(function, partial):
        function = next(filter(callable, function.args), function.func)
    path = Path(inspect.getfile(function)).resolve().relative_to(ROOT / "xlpricer" / "engines")
    return f"[`{path.as_posix()}`](../xlpricer/engines/{path.as_posix()})"


def engines_for(describe, style, dated, features):
    """Each engine, and the models under which it is the default."""
    found = {}
    for name in MODELS:
        engine = find_engine(style, "auto", example_model(name), dated=dated, features=features)
        is_first_asset = name == "two_asset" and found
        if engine and not is_first_asset:
            found.setdefault(describe(engine), []).append(name)
    for names in found.values():
        for label, group in GROUPS.items():
            if set(group) <= set(names):
                names[names.index(group[0])] = label
                names[:] = [name for name in names if name not in group]
    return [f"{engine}: {', '.join(names)}" for engine, names in found.items()]


def in_any_market(describe, style, dated):
    flat, curved = (engines_for(describe, style, dated, features) for features in (FLAT, CURVES))
    if flat == curved:
        return "; ".join(flat)
    changed = "; ".join(part for part in curved if part not in flat)
    return f"{'; '.join(flat)}. On curves, {changed or 'none'}"


def table(heading, describe):
    rows = {}
    for name, style in STYLES.items():
        plain, dated = (in_any_market(describe, name, d and style.dated) for d in (False, True))
        if plain == dated:
            rows.setdefault(plain, []).append(f"`{name}`")
        else:
            rows.setdefault(plain, []).append(f"continuous `{name}`")
            rows.setdefault(dated, []).append(f"`{name}` with dates")
    lines = [f"| {', '.join(styles)} | {engines} |\n" for engines, styles in rows.items()]
    return "".join([f"| Contracts | {heading} |\n|---|---|\n", *lines, "\n"])


TABLES = {
    "methods.md": partial(table, "Methods, and their models", method_of),
    "source-map.md": partial(table, "Files in `engines/`, and their models", source_of),
}


@pytest.mark.parametrize("page", TABLES)
def test_the_manual_shows_the_engine_table(page):
    assert TABLE.search((ROOT / "docs" / page).read_text("utf-8"))[0] == TABLES[page]()


def test_every_path_that_the_design_pages_name_exists():
    for page in ("architecture.md", "source-map.md"):
        text = (ROOT / "docs" / page).read_text("utf-8")
        for path in re.findall(r"`([\w/]+(?:/|\.py))`", text):
            folders = (ROOT, ROOT / "xlpricer", ROOT / "xlpricer" / "engines")
            assert any((folder / path).exists() for folder in folders), path


if __name__ == "__main__":
    for name, make in TABLES.items():
        page = ROOT / "docs" / name
        page.write_text(TABLE.sub(make(), page.read_text("utf-8"), count=1), "utf-8")
