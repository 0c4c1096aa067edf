"""Describes the command line and the Python API of the code that is running, as JSON values."""

import dataclasses
import enum
import inspect

import click

import cdc_ld
from cdc_ld.cli import main


def commands(command=main, path=(), parent=None):
    """Return the arguments and flags of each command, by its words. The program itself is ""."""
    context = click.Context(command, parent, **command.context_settings)
    parameters = command.get_params(context)
    found = {
        " ".join(path): {
            "arguments": [_parameter(p) for p in parameters if isinstance(p, click.Argument)],
            "flags": {
                spelling: _parameter(p)
                for p in parameters
                if isinstance(p, click.Option)
                for spelling in (*p.opts, *p.secondary_opts)
            },
        }
    }
    for name in command.list_commands(context) if isinstance(command, click.Group) else ():
        found |= commands(command.get_command(context, name), (*path, name), context)
    return found


def _parameter(parameter):
    info = parameter.to_info_dict()
    kind = info["type"]
    described = {
        "type": kind["name"],
        "choices": list(kind.get("choices", ())),
        **{key: kind.get(key) for key in ("min", "max", "min_open", "file_okay", "dir_okay")},
        **{key: info.get(key) for key in ("required", "nargs", "multiple", "is_flag", "envvar")},
        "default": info["default"] if isinstance(info["default"], str | int | float) else None,
    }
    return {k: v for k, v in described.items() if v is not None and v is not False and v != []}


def exports():
    """Return the signature of each exported name, and the public members of each class."""
    return {name: _export(getattr(cdc_ld, name)) for name in cdc_ld.__all__}


def _export(thing):
    if not inspect.isclass(thing):
        return {"signature": _signature(thing)}
    own = [base for base in thing.__mro__ if base.__module__.startswith("cdc_ld")]
    members = {n: m for base in own[::-1] for n, m in vars(base).items() if n[0] != "_"}
    is_dataclass = dataclasses.is_dataclass(thing)
    return {
        "signature": _signature(thing.__init__)[1:],
        "bases": [b.__name__ for b in thing.__mro__[1:] if b not in own or _is_exported(b)],
        "methods": {n: _signature(m)[1:] for n, m in members.items() if inspect.isfunction(m)},
        "properties": [n for n, m in members.items() if isinstance(m, property)],
        "fields": [field.name for field in dataclasses.fields(thing)] if is_dataclass else [],
    }


def _is_exported(cls):
    return cls.__name__ in cdc_ld.__all__


def _signature(function):
    """Annotations are left out, because they name internal types that a caller cannot import."""
    return [
        {"name": p.name, "kind": p.kind.name.lower()}
        | ({} if p.default is p.empty else {"default": _default(p.default)})
        for p in inspect.signature(function).parameters.values()
    ]


def _default(value):
    if isinstance(value, enum.Enum):
        value = value.value
    return "a function" if callable(value) else repr(value)
