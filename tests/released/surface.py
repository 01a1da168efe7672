"""The public surface as plain data: for each name, the arguments or members that it has."""

import dataclasses
import inspect

import typer

import xlpricer
from xlpricer import formulas, udfs
from xlpricer.cli import excel_calls
from xlpricer.cli.app import app
from xlpricer.formulas.registry import FUNCTIONS
from xlpricer.server import description

REQUIRED = "<required>"
_ADDIN_ACTIONS = ("evaluate", "errors", "watch", "explain", "model_block", "template_file")


def describe():
    """Each entry is a list of [name, kind, default], with the positional ones first."""
    return {
        **_python(),
        **{f"formulas.{name}": _arguments(getattr(formulas, name)) for name in formulas.__all__},
        **{f"udfs.{name}": _arguments(getattr(udfs, name)) for name in udfs.__all__},
        **{f"worksheet {name}": _worksheet(function) for name, function in FUNCTIONS.items()},
        **{f"add-in {name}": _arguments(getattr(excel_calls, name)) for name in _ADDIN_ACTIONS},
        **dict(_commands("xlpricer", typer.main.get_command(app))),
        **dict(_routes()),
    }


def _python():
    found = {}
    for name in xlpricer.__all__:
        public = getattr(xlpricer, name)
        is_error = isinstance(public, type) and issubclass(public, Exception)
        found[name] = [] if is_error else _arguments(public)
        if isinstance(public, type):
            found |= _members(name, public)
    return found


def _members(name, kind):
    found = {
        f"{name} is a {base.__name__}": []
        for base in kind.__mro__[1:]
        if base.__name__ in xlpricer.__all__ or base in (ValueError, ArithmeticError, tuple)
    }
    fields = dataclasses.fields(kind) if dataclasses.is_dataclass(kind) else ()
    inherited = {*dir(Exception), *dir(tuple)}
    for member in sorted({*dir(kind), *(field.name for field in fields)} - inherited):
        if not member.startswith("_"):
            value = getattr(kind, member, None)
            found[f"{name}.{member}"] = _arguments(value) if inspect.isroutine(value) else []
    return found


def _arguments(function):
    kinds = {"POSITIONAL_OR_KEYWORD": "positional", "KEYWORD_ONLY": "named"}
    return [
        [name, kinds.get(each.kind.name, each.kind.name.lower()), _default(each)]
        for name, each in inspect.signature(function).parameters.items()
    ]


def _default(parameter):
    if parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
        return "()"
    return REQUIRED if parameter.default is parameter.empty else repr(parameter.default)


def _worksheet(function):
    return [[a.name, "positional", "None" if a.optional else REQUIRED] for a in function.arguments]


def _commands(path, command):
    positional, flags = [], []
    for parameter in command.params:
        need = REQUIRED if parameter.required else "optional"
        if parameter.param_type_name == "argument":  # its name is never typed
            positional.append([f"argument {len(positional) + 1}", "positional", need])
        else:
            flags += [
                [flag, "named", need] for flag in (*parameter.opts, *parameter.secondary_opts)
            ]
    yield f"command {path}", positional + flags
    for name, inner in getattr(command, "commands", {}).items():
        yield from _commands(f"{path} {name}", inner)


def _routes():
    for path, methods in description.openapi()["paths"].items():
        for method in methods:
            yield f"route {method.upper()} {path}", []


def breaks(released, current):
    """What a program that used the released arguments would trip over."""
    found, by_name = [], {name: (kind, default) for name, kind, default in current}
    for place, (name, kind, default) in enumerate(released):
        if name not in by_name:
            found.append(f"{name} is gone")
        elif kind != "named" and current[place : place + 1] != [[name, kind, by_name[name][1]]]:
            found.append(f"{name} has moved")
        elif default not in (REQUIRED, by_name[name][1]):
            found.append(f"{name} has another default")
    known = {name for name, _, _ in released}
    new = (name for name, _, default in current if name not in known and default == REQUIRED)
    return found + [f"{name} is new, and required" for name in new]
