"""A program written against a release keeps working."""

import importlib.util
import json

import pytest

from tests.released import VERSION_1
from tests.released.surface import REQUIRED, breaks, describe

RELEASED = json.loads((VERSION_1 / "surface.json").read_text("utf-8"))


def test_every_released_name_takes_the_arguments_that_it_took():
    current = describe()
    assert sorted(RELEASED.keys() - current.keys()) == []
    broken = {name: breaks(arguments, current[name]) for name, arguments in RELEASED.items()}
    assert {name: faults for name, faults in broken.items() if faults} == {}


def test_the_modules_that_an_installed_add_in_names_are_there():
    for name in ("hosts.excel_addin.__main__", "cli.excel_calls", "udfs"):
        assert importlib.util.find_spec(f"xlpricer.{name}")


_FIRST, _SECOND = ["a", "positional", REQUIRED], ["b", "positional", "1"]


@pytest.mark.parametrize(
    ("current", "fault"),
    [
        ([_FIRST], "b is gone"),
        ([_SECOND, _FIRST], "a has moved"),
        ([_FIRST, ["b", "named", "1"]], "b has moved"),
        ([_FIRST, ["b", "positional", "2"]], "b has another default"),
        ([_FIRST, _SECOND, ["c", "named", REQUIRED]], "c is new, and required"),
    ],
)
def test_a_break_is_seen(current, fault):
    assert fault in breaks([_FIRST, _SECOND], current)


def test_a_further_optional_argument_is_no_break():
    assert breaks([_FIRST, _SECOND], [_FIRST, _SECOND, ["c", "positional", "None"]]) == []
