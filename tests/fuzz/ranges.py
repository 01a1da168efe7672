"""Every function, on model and contract ranges that are drawn from the registries."""

import math

from tests.fuzz import cells, histories, quotes
from tests.fuzz.cells import call, expect
from tests.support import block
from xlpricer.formulas import XLP_TEMPLATE
from xlpricer.formulas.registry import FUNCTIONS
from xlpricer.models.catalogue import MODELS
from xlpricer.products.declarations import Choice
from xlpricer.products.fields import COMMON_FIELDS, FIELDS, STYLES
from xlpricer.templates.selftest_cases import CASES

_USUAL = {"expiry": 0.5, "barrier": 120, "lower": 80, "upper": 125, "extreme": 100, "steps": 0}
_USUAL |= {"strike": 105, "past_average": 100, "tolerance": 0.01, "method": "auto"}
_MARKET_ROWS = ("valuation_date", "rate 3M", "rate 2027-06-18", "dividend 1Y", "forward 0.5")
_MARKET_ROWS += ("cash_dividend 2026-09-01", "cash_dividend 0.2", "fit_rmse", "spot", "rate")
_MARKET_ROWS += ("time_weight", "time_weight 3M", "day_weight 2026-09-01", "borrow", "borrow 1Y")
_MARKET_ROWS += ("implied_spot", "implied_date", "expiry_time", "forward 2027-06-18 AM")
_OTHER_FIELDS = ("dates", "days", "strike_pct", "barrier_pct")
_DATES = (2, 4, "monthly", "0.25; 0.5", "3M, 6M")


def words():
    """Names and keywords that the readers of models and contracts know."""
    choices = [word for kind in FIELDS.values() if isinstance(kind, Choice) for word in kind.codes]
    return [*FIELDS, *_OTHER_FIELDS, *_MARKET_ROWS, *MODELS, *choices]


def value_of(random, field):
    """A value that the field allows."""
    kind = FIELDS[field]
    if field in _USUAL:
        return _USUAL[field]
    if isinstance(kind, Choice):
        return random.choice(list(kind.codes))
    allowed = [value for value in (0.25, 1, 2, 100) if kind.least <= value <= kind.most]
    return random.choice(allowed or [kind.least])


def model(random):
    """Black-Scholes comes up most, since it prices quickest and the parsers are the same."""
    return dict(XLP_TEMPLATE(random.choice([*MODELS, *["black_scholes"] * len(MODELS)])))


def contract(random):
    name = random.choice([*STYLES, "european", "european"])
    style = STYLES[name]
    fields = [*style.required, *(f for f in style.optional if random.random() < 0.3), "tolerance"]
    fields += [f for f in COMMON_FIELDS if f != "style" and random.random() < 0.1]
    dates = {"dates": random.choice(_DATES)} if style.dated and random.random() < 0.7 else {}
    return {"style": name} | {field: value_of(random, field) for field in fields} | dates


def arguments(random, function):
    """Likely arguments, by their names. For a name that is new, the self-test's are taken."""
    terms, parameters = contract(random), model(random)
    names = [argument.name for argument in function.arguments]
    if "paths" in names:  # a simulation takes no tolerance
        del terms["tolerance"]
    as_table = [list(terms), *[list(terms.values())] * random.randint(1, 3)]
    by_name = {
        "model": block(parameters),
        "model_name": parameters["model"],
        "contracts": random.choice((block(terms), as_table)),
        "paths": 200,
        "N": random.choice((None, 64)),
        "names": random.choice((None, "delta", [["vega", "theta"]], "d_sigma")),
    }
    if "history" in names:
        by_name |= {"model_name": "normal", "history": histories.table(random)[0]}
    if "quotes" in names:  # a fit of any other model would take the time of a hundred cases
        by_name["model"] = block(quotes.MARKET, model="bs", sigma=0.2)
        by_name["quotes"] = quotes.table(random)
        by_name |= {"options": [["models", "bs"]] if function.name == "COMPARE_MODELS" else None}
    example = next((case.arguments for case in CASES if case.function == function.name), ())
    given = [block(item) if isinstance(item, dict) else item for item in example]
    if random.random() < 0.4 and "quotes" not in names:  # many functions take only a few styles
        by_name = {"paths": by_name["paths"]}
    fixed = names[: names.index("field1")] if "field1" in names else names
    given += [None] * len(fixed)
    found = [by_name.get(name, given[i]) for i, name in enumerate(fixed)]
    for _ in range(random.choice((0, 0, 1, 2)) if "field1" in names else 0):
        field = random.choice([*parameters, *terms, random.choice(words())])
        value = (parameters | terms).get(field, 1)
        values = random.choice((value, [[value, cells.junk(random)]], [[value], [None], [1.01]]))
        found += [field + random.choice(("", "", "*", "+")), values]
    return found


def damaged_call(random):
    function = random.choice(list(FUNCTIONS.values()))
    given = arguments(random, function)
    for _ in range(random.choice((0, 1, 1, 2))):
        i = random.randrange(len(given))
        # Without its count of paths, a simulation is slow by design.
        if function.arguments[i].name == "paths":
            continue
        if isinstance(given[i], list) and random.random() < 0.4:  # it may well still be read
            given[i] = cells.padded(given[i])
            random.choice(given[i] or [[0]])[-1:] = [random.choice(cells.NUMBERS)]
        else:
            given[i] = cells.damaged(random, given[i], words())
    return function.name, given


def fuzz_functions(random, _folder):
    """No damage to an argument gives an internal error."""
    name, given = damaged_call(random)
    call(name, *given)


def fuzz_spellings(random, _folder):
    """Another layout and spelling gives the same price, and a bad value gives none."""
    parameters, terms = model(random), contract(random)
    plain = call("OPTION_PRICE", block(parameters), block(terms))[0][0]
    spelt = [
        {name: _spelt(random, name, value) for name, value in fields.items()}
        for fields in (parameters, terms)
    ]
    is_poisoned = random.random() < 0.4
    if is_poisoned:
        fields = random.choice(spelt)
        fields[random.choice(list(fields))] = random.choice(cells.POISON)
    pairs = []
    if random.random() < 0.5:
        fields, original = random.choice(list(zip(spelt, (parameters, terms), strict=True)))
        name = random.choice([name for name in fields if name not in ("model", "style")])
        pairs, fields[name] = [cells.respelt(random, name), fields[name]], original[name]
    given = [*(_laid_out(random, fields) for fields in spelt), *pairs]
    rows = call("OPTION_PRICE", *given)
    for price in (cell for row in rows for cell in row if isinstance(cell, float)):
        expect(not is_poisoned, "a bad value gave", price, given)
        is_same = isinstance(plain, float) and math.isclose(price, plain, abs_tol=1e-9)
        expect(is_same, "misread:", price, "for", plain, given)


def _spelt(random, name, value):
    if isinstance(value, str):
        return value if name == "dates" else cells.respelt(random, value)
    forms = (value, value, f" {value!r} ", f"{value:.17e}", repr(value).replace(".", ","))
    return random.choice(forms)


def _laid_out(random, fields):
    rows = [[cells.respelt(random, name), value] for name, value in fields.items()]
    random.shuffle(rows)
    if random.random() < 0.3:
        rows.insert(random.randint(0, len(rows)), [None, None])
    if random.random() < 0.3:
        rows = [[None, *row, " "] for row in rows]
    return cells.transposed(rows) if random.random() < 0.5 else rows
