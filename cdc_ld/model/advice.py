"""Words the advice in a message for whoever called: Python, the command line or HTTP.

A message never spells an option itself. It calls `option`:

>>> f"Name the hospital with {option('hospital', 'ID')}."
'Name the hospital with hospital="ID".'

The command line and the web application each set their own `Caller`, as they would set a locale.
"""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

OptionValue = str | bool | None
"""A value to suggest: text, True to turn a switch on, or None just to name the option."""


@dataclass(frozen=True, slots=True)
class Caller:
    """One way of calling cdc-ld, and how options are written there."""

    spell: Callable[[str, OptionValue], str]
    """Returns an option as this caller writes it, given its name and a value."""
    remote_options: Mapping[str, str] | None = None
    """For a caller over the web, the only options that it has, each with its name there."""


def _keyword_argument(name: str, value: OptionValue) -> str:
    keyword = "path" if name == "data" else name.replace("-", "_")
    if value is None:
        return f"the argument {keyword}"
    return f"{keyword}=True" if value is True else f'{keyword}="{value}"'


_PYTHON = Caller(_keyword_argument)
_caller = ContextVar("caller", default=_PYTHON)


@contextmanager
def advice_for(caller: Caller) -> Iterator[None]:
    """Word the messages that are made in this block for this caller."""
    token = _caller.set(caller)
    try:
        yield
    finally:
        _caller.reset(token)


def option(name: str, value: OptionValue = None) -> str:
    """Return an option, named like `date-order`, as the current caller would give it."""
    caller = _caller.get()
    if caller.remote_options is None:
        return caller.spell(name, value)
    if name in caller.remote_options:
        return caller.spell(caller.remote_options[name], value)
    return f"the option {name}, which only the site's operator has"


def is_remote() -> bool:
    """Return whether the current caller is on the web, and so cannot name a file on the server."""
    return _caller.get().remote_options is not None
