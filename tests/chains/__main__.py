"""python -m tests.chains. Exits with 1 if anything is refused that a flat market would price."""

import argparse
import multiprocessing
import os
import sys
from collections import Counter

from tests.chains.cross import EXPECTED, REFUSED, fit_and_run
from tests.chains.sources import MADE_UP, REAL
from tests.support import MARKET_DATA
from xlpricer.models.catalogue import MODELS
from xlpricer.threads import ONE_THREAD


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--chain", action="append", choices=[*REAL, MADE_UP], help="only these")
    parser.add_argument("--model", action="append", choices=MODELS, help="only these")
    parser.add_argument("--term-structure", action="store_true", help="fit time weights too")
    parser.add_argument("--risk-precision", type=float, help="for Greeks, books and scenarios")
    parser.add_argument("--processes", type=int, default=os.cpu_count())
    given = parser.parse_args()
    sources = given.chain or (list(REAL) if MARKET_DATA.exists() else [MADE_UP])
    tasks = [
        (source, name, given.term_structure, given.risk_precision)
        for source in sources
        for name in given.model or MODELS
        if source.startswith("inflation") == (name == "heston_inflation")  # it fits only caps
    ]
    counts = Counter()
    os.environ |= ONE_THREAD | {"XLPRICER_THREADS": "1"}
    with multiprocessing.get_context("spawn").Pool(given.processes) as pool:
        for (source, name, *_), found in pool.imap_unordered(fit_and_run, tasks):
            if not isinstance(found, list):
                print(f"{source}, {name}: no fit: {found}", flush=True)
                counts["models that CALIBRATE refuses"] += 1
                continue
            counts.update(["fits", *(outcome.verdict for outcome in found)])
            print(f"{source}, {name}: {sum(each.seconds for each in found):.0f} s", flush=True)
            for contract, function, verdict, _, message in found:
                if verdict not in EXPECTED:
                    print(f"    {verdict}: {function} of {contract}: {message}", flush=True)
    print(*(f"{count:,} {what}" for what, count in counts.items()), sep="\n")
    return int(counts[REFUSED] > 0)


if __name__ == "__main__":
    sys.exit(main())
