"""Running a function for a spreadsheet: in this process, or on the server that the user chose."""

import functools
import logging
from collections.abc import Sequence

from xlpricer.errors import CellError, XlpricerError
from xlpricer.formulas.registry import INTERNAL_ERROR, find_function
from xlpricer.formulas.sizes import check_sizes
from xlpricer.hosts.client import Client
from xlpricer.hosts.config import load_config
from xlpricer.sheets.cells.grid import Range, Rows, as_grid

_client_for = functools.lru_cache(maxsize=1)(Client)


def call(name: str, arguments: Sequence[Range]) -> Rows:
    """The function's cells. It never raises, and never prices here in place of a server that
    fails: the two might be different versions."""
    try:
        config = load_config()
        if config.server is None:
            return find_function(name).call(*arguments)
        check_sizes(arguments)
        grids = [None if argument is None else as_grid(argument) for argument in arguments]
        return _client_for(config).call(name, grids)
    except XlpricerError as error:
        return [[error.as_cell()]]
    except Exception as error:
        logging.getLogger("xlpricer").exception("%r failed", name)
        return [[CellError("#VALUE!", f"{INTERNAL_ERROR} in {name}: {error!r}")]]
