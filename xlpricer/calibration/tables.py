"""Results as named columns, for a worksheet or a frame. NaN and None stand for blank."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from xlpricer.calibration.fit import Aim, fit_model
from xlpricer.calibration.report import compare
from xlpricer.errors import InputError, XlpricerError
from xlpricer.models.base import Model, parameters_in_use
from xlpricer.numerics.compiler import Floats
from xlpricer.quotes.arbitrage import find_arbitrage
from xlpricer.quotes.cleaning import Cleaned
from xlpricer.quotes.quotes import Targets

type Table = dict[str, list[Any]]

# Named here, so that a saved comparison keeps its shape when a model is added.
COMPARED = ("black_scholes", "merton", "kou", "vg", "nig", "meixner", "cgmy", "heston", "bates")


def quotes_table(cleaned: Cleaned, labels: Sequence[Any]) -> Table:
    """Every option, with its verdict. `labels` are the expiries as they are to be shown."""
    chain, size = cleaned.chain, len(labels)
    reasons = chain.verdicts.reasons()
    with np.errstate(all="ignore"):
        flagged = find_arbitrage(cleaned)
    for kind, which in flagged.items():
        for i in np.flatnonzero(which).tolist():
            reasons[i] += f"; {kind} arbitrage"
    for i in np.flatnonzero(chain.verdicts.used & (cleaned.premiums > 0)).tolist():
        reasons[i] += f"; less {cleaned.premiums[i]:.3g} for early exercise"
    bids, asks = (cleaned.bids, cleaned.asks) if chain.spread_in_vol else (chain.bids, chain.asks)
    return {
        "expiry": list(labels),
        "years": chain.expiries.tolist(),
        "strike": chain.strikes.tolist(),
        "type": _types(np.where(chain.in_vol & (cleaned.prices >= 0), cleaned.signs, chain.signs)),
        "bid": [None] * size if bids is None else bids.tolist(),
        "ask": [None] * size if asks is None else asks.tolist(),
        "price": cleaned.prices.tolist(),
        "vol": cleaned.vols.tolist(),
        "forward": np.where(chain.expiries >= 0, cleaned.forwards, np.nan).tolist(),
        "used": chain.verdicts.used.tolist(),
        "reason": reasons,
    }


def report_table(model: Model, cleaned: Cleaned, labels: Sequence[Any]) -> Table:
    """The model against each quote in use. Errors are model less market."""
    targets, used = cleaned.targets(), cleaned.chain.verdicts.used
    if not used.any():
        raise InputError("there is no usable quote" + "".join(f" ({n})" for n in targets.notes))
    fitted, blank = compare(model, targets), [None] * targets.prices.size
    bids, asks = (blank, blank) if targets.band is None else targets.band.tolist()
    inside = fitted.inside
    return {
        "expiry": [labels[i] for i in np.flatnonzero(used).tolist()],
        "years": targets.expiries.tolist(),
        "strike": cleaned.chain.strikes[used].tolist(),
        "type": _types(cleaned.signs[used]),
        "bid": bids,
        "ask": asks,
        "market_price": targets.prices.tolist(),
        "model_price": fitted.prices.tolist(),
        "price_error": (fitted.prices - targets.prices).tolist(),
        "market_vol": targets.vols.tolist(),
        "model_vol": fitted.vols.tolist(),
        "vol_error": (fitted.vols - targets.vols).tolist(),
        "inside": blank if inside is None else inside.tolist(),
        "share_inside": blank if inside is None else [float(inside.mean())] * inside.size,
    }


def comparison_table(
    kinds: Sequence[type[Model]], targets: Targets, aim_for: Callable[[type[Model]], Aim]
) -> Table:
    """A row for each model, the best fit first. One that cannot be fitted says why, at the end."""
    measures = ("rmse", "ape", "aae", "arpe", "rmse_vol", "inside")
    ranked: list[tuple[float, list[Any]]] = []
    failures = []
    for kind in kinds:
        aim = aim_for(kind)
        try:
            fit = fit_model(kind, targets, aim)
        except XlpricerError as error:
            failures.append(error)
            row: list[Any] = [
                kind.name,
                "failed",
                *[None] * (len(measures) + 3),
                str(error),
                None,
                None,
            ]
            ranked.append((math.inf, row))
            continue
        values = ", ".join(f"{n} {v:.6g}" for n, v in parameters_in_use(fit.model).items())
        row = [kind.name, fit.status, fit.quotes, len(fit.standard_errors)]
        row += [*(getattr(fit, name) for name in measures), values, "; ".join(fit.warnings)]
        row += [fit.quality, "; ".join(fit.notes)]
        ranked.append((fit.rmse_vol if aim.objective in ("vol", "vega") else fit.rmse, row))
    if len(failures) == len(kinds):
        raise failures[0]
    header: tuple[str, ...] = (
        "model",
        "status",
        "quotes",
        "parameters",
        *measures[:-1],
        "share_inside",
    )
    columns = zip(*(row for _, row in sorted(ranked, key=lambda each: each[0])), strict=True)
    header += ("values", "warning", "quality", "notes")
    return dict(zip(header, map(list, columns), strict=True))


def _types(signs: Floats) -> list[str | None]:
    return list(map({1.0: "call", -1.0: "put"}.get, signs.tolist()))
