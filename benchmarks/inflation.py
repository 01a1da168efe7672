"""The inflation and FX models: errors of the fits to market quotes, and of the approximation.

python -m benchmarks.inflation DATA_FOLDER [uk] [euro] [examples] [random]
"""

import sys
from pathlib import Path

import numpy as np

import xlpricer as xp
from tests.inflation.samples import MARKET, random_parameters
from tests.support import example_model
from xlpricer.files.reading import read_file
from xlpricer.formulas import CALIBRATE, FIT_REPORT, MC_PRICE, MC_STDERR, OPTION_PRICE
from xlpricer.sheets.ranges.inflation_curves import curve_rows

PATHS = 400_000
SURFACES = {
    "euro": ("inflation_eu_yoy_20071123", "nominal_curve", "yoy_inflation", []),
    "uk": ("inflation_uk_rpi_zc_20100601", "curves", "zc_inflation", [["as of", "2010-06-01"]]),
}
CONSTANT_VARIANCE = {"kappa": 0, "theta": 0, "xi": 0, "rho": 0}


def surface(folder, name):
    """The model range, the quotes and the options."""
    stem, curves, style, rows = SURFACES[name]
    curves = curve_rows(read_file(folder / f"{stem}_{curves}.csv"))
    quotes = read_file(folder / f"{stem}_capfloor_bp.csv")
    return [["model", "heston_inflation"], *rows, *curves], quotes, [["style", style]]


def fit(folder, name):
    """Fit with constant variance and then in full, and simulate the last fit's own quotes."""
    model, quotes, options = surface(folder, name)
    for label, fixed in (("Jarrow-Yildirim", CONSTANT_VARIANCE), ("Heston", {})):
        held = [["fix", " ".join(fixed)]]
        fitted = CALIBRATE([*model, *map(list, fixed.items())], quotes, options + held)
        found = dict(fitted)
        print(f"\n{name}, {label}:", *(f"{n} {v:.4g}" for n, v in fitted[1:13]), sep="  ")
        print(*(f"{n} {found[n]:.4g}" for n in list(found)[-7:-1]), found["fit_status"], sep="  ")
        print(found["fit_warning"])
    report = [row for row in FIT_REPORT(fitted, quotes, options)[1:] if row[6]]
    print(f"largest miss {max(abs(row[5]) for row in report):.1f} bp")
    rates = OPTION_PRICE(fitted, {"style": options[0][1] + "_rate", "expiry": quotes[0][2:]})[0]
    print("swap rates", *(f"{t} {r:.4%}" for t, r in zip(quotes[0][2:], rates, strict=True)))
    for tenor in ("5Y", "10Y", "30Y"):
        table = [["style", "expiry", "strike_rate", "type", "quantity"]]
        table += [[options[0][1], *row[:3], 1e4] for row in report if row[0] == tenor]
        gaps = np.subtract(OPTION_PRICE(fitted, table), MC_PRICE(fitted, table, PATHS // 2))
        noise = np.max(MC_STDERR(fitted, table, PATHS // 2))
        print(f"{tenor}: within {np.abs(gaps).max():.1f} bp of the full model (stderr {noise:.1f})")


def vol_errors(model, start, end, paths):
    """At the forward and 1.5 deviations to each side: the approximation's error, and the standard
    error of that, each as a share of the Black volatility; and that volatility."""
    unit = 1.0 if start else MARKET.spot
    forward = MARKET.forward(end) / MARKET.forward(start)

    def options(strikes):
        if start:
            return xp.YearOnYearCaplet(["floor", "floor", "cap"], strikes - 1, end)
        return xp.European(["put", "put", "call"], unit * strikes, end)

    scale = unit * MARKET.discount(end) * forward / np.sqrt(2 * np.pi)
    deviation = xp.option_price(model, MARKET, options(np.full(3, forward)))[1:].mean() / scale
    moves = np.array([-1.5, 0, 1.5])
    ladder = options(forward * np.exp(moves * deviation))
    simulated, noise = xp.mc_price(model, MARKET, ladder, paths=paths)
    vegas = scale * deviation * np.exp((moves * deviation - moves**2) / 2)
    gaps = xp.option_price(model, MARKET, ladder) - simulated
    return np.abs(gaps / vegas).max(), (noise / vegas).max(), deviation / np.sqrt(end - start)


def examples():
    """The models of XLP_TEMPLATE."""
    for name, lag in (("heston_inflation", 0), ("heston_inflation", 1), ("heston_fx", 0)):
        for end in (1 + lag, 5, 20):
            gap, noise, vol = vol_errors(example_model(name), lag * (end - 1), end, PATHS)
            print(
                f"{name}, {'caplet' if lag else 'index option'}, {end}Y: volatility {vol:.2%}, "
                f"error {100 * gap * vol:.3f} points (stderr {100 * noise * vol:.3f})"
            )


def random():
    """Wide parameters, with all six correlations."""
    rng, found = np.random.default_rng(1), []
    for case in range(72):
        model, end = xp.HestonInflation(**random_parameters(rng)), (2, 5, 10)[case % 3]
        try:
            found.append(vol_errors(model, case % 2 * (end - 1), end, PATHS // 4)[:2])
        except xp.XlpricerError as error:
            print("left out:", error)
    gaps, noise = np.array(found).T
    print(
        f"{gaps.size} cases, of volatility: median {np.median(gaps):.1%}, 9 in 10 within "
        f"{np.quantile(gaps, 0.9):.1%}, worst {gaps.max():.1%}; stderr {np.median(noise):.1%}"
    )


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    for part in sys.argv[2:] or (*SURFACES, "examples", "random"):
        if part in SURFACES:
            fit(Path(sys.argv[1]), part)
        else:
            {"examples": examples, "random": random}[part]()
