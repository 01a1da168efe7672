"""Pin the code as it stands: python -m tests.released FOLDER. The folder must hold no fixtures."""

import json
import pickle
import sys
from pathlib import Path

from tests.released import calls, objects, surface
from xlpricer.threads import use_one_thread


def main(folder):
    use_one_thread()
    folder.mkdir(exist_ok=True)
    with (folder / "surface.json").open("x", encoding="utf-8") as file:
        file.write(_line_for_each(surface.describe()))
    found = {
        name: calls.numbers_in(call) for group in calls.GROUPS.values() for name, call in group()
    }
    priced = {name: cells for name, cells in found.items() if set(cells) - {None}}
    with (folder / "prices.json").open("x", encoding="utf-8") as file:
        file.write(_line_for_each(priced))
    with (folder / "objects.pickle").open("xb") as file:
        pickle.dump({name: pickle.dumps(each) for name, each in objects.examples().items()}, file)


def _line_for_each(items):
    lines = (f"{json.dumps(name)}: {json.dumps(value)}" for name, value in items.items())
    return "{\n" + ",\n".join(lines) + "\n}\n"


if __name__ == "__main__":
    main(Path(sys.argv[1]))
