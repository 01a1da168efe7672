"""Time a 19,000-option chain from file to Heston fit: python -m benchmarks.quotes [--data FOLDER].

Exits with 1 if that takes over 3 s, or if ten times the rows cost much over ten times as much.
"""

import argparse
import csv
import sys
import tempfile
import time
from pathlib import Path

from xlpricer.files.reading import read_file
from xlpricer.formulas import CALIBRATE

SECONDS = 3.0
COPIES = 10
MOST_GROWTH = 12.0
TITLE_ROWS = 3


def best_time(path: Path, repeats: int) -> tuple[float, dict]:
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        rows = CALIBRATE([["model", "heston"], ["valuation_date", "2020-03-20"]], read_file(path))
        times.append(time.perf_counter() - start)
    if len(rows) == 1:
        sys.exit(str(rows[0][0]))
    return min(times), dict(rows)


def enlarge(path: Path, target: Path) -> None:
    """Each copy has its strikes moved by a cent, so that none is set aside as a duplicate."""
    rows = read_file(path)
    header = rows[TITLE_ROWS - 1]
    strike_at, symbols_at = header.index("Strike"), (header.index("Calls"), header.index("Puts"))
    with target.open("w", newline="") as file:
        writer = csv.writer(file)
        writer.writerows(rows[:TITLE_ROWS])
        for row in map(list, rows[TITLE_ROWS:]):
            first = float(row[strike_at])
            for strike in (first + cents / 100 for cents in range(COPIES)):
                row[strike_at] = f"{strike:.3f}"
                for column in symbols_at:
                    row[column] = f"{row[column][:-8]}{round(1000 * strike):08}"
                writer.writerow(row)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    default = Path(__file__).parents[2] / "shared" / "data"
    parser.add_argument("--data", type=Path, default=default, help="the folder that holds the file")
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    path = arguments.data / "cboe_2020_spx_quotedata.dat"
    if not path.exists():
        sys.exit(f"{path} is market data that the project does not ship")
    best_time(path, 1)  # loads the kernels
    with tempfile.TemporaryDirectory() as folder:
        enlarge(path, large := Path(folder, "large.csv"))
        results = [best_time(each, arguments.repeats) for each in (path, large)]
    print("| Options | Fitted | Seconds | Error in vol points |\n|---|---|---|---|")
    for copies, (seconds, fit) in zip((1, COPIES), results, strict=True):
        error = 100 * fit["fit_rmse_vol"]
        print(f"| {19_000 * copies:,} | {fit['fit_quotes']:,} | {seconds:.2f} | {error:.2f} |")
    growth = results[1][0] / results[0][0]
    print(f"\n{COPIES} times the rows cost {growth:.1f} times as much")
    return 0 if results[0][0] < SECONDS and growth <= MOST_GROWTH else 1


if __name__ == "__main__":
    sys.exit(main())
