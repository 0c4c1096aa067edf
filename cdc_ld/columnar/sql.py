"""Small tools for writing SQL, and the error for a query that cannot be compiled."""

import re
from collections.abc import Callable, Iterable
from itertools import count

RUN_TIME_MARK = "cdc-ld: "
"""What the message of an SQL error starts with, if the compiled query raised it on purpose."""

_PLAIN = re.compile(r"[A-Za-z0-9 _.,:;/#+<>^@\"-]*")
_MAX_REPEATED_LENGTH = 80
_names = count()


class Unsupported(Exception):
    """The query has to go to Oxigraph. The message tells its author why."""


def quote(text: str) -> str:
    """Return a string as SQL. Any unusual text is written in hexadecimal, so it cannot escape."""
    return f"'{text}'" if _PLAIN.fullmatch(text) else f"decode(from_hex('{text.encode().hex()}'))"


def fall_back(reason: str) -> str:
    """Return SQL that fails at run time, for a case that shows only then."""
    return f"error('{RUN_TIME_MARK}{reason}')"


def when(condition: str, sql: str) -> str:
    """Return SQL that has a value where a condition is true, and is otherwise NULL."""
    return sql if condition == "true" else f"CASE WHEN {condition} THEN {sql} END"


def all_of(conditions: Iterable[str]) -> str:
    """Return the conjunction of conditions."""
    listed = [condition for condition in conditions if condition != "true"]
    return f"({' AND '.join(listed)})" if listed else "true"


def any_of(conditions: Iterable[str]) -> str:
    """Return the disjunction of conditions."""
    return f"({' OR '.join(conditions) or 'false'})"


def first_of(choices: list[str]) -> str:
    """Return SQL for the first choice that is not NULL."""
    return choices[0] if len(choices) == 1 else f"coalesce({', '.join(choices)})"


def let(body: Callable[..., str], *operands: str) -> str:
    """Return `body(*operands)`, for a body that uses an operand several times.

    A long operand is named once, in a lambda. Otherwise each level of nesting would multiply the
    length of the SQL.
    """
    if max(map(len, operands)) <= _MAX_REPEATED_LENGTH:
        return f"({body(*operands)})"
    name = f"v{next(_names)}"
    fields = ", ".join(f"f{number}: {operand}" for number, operand in enumerate(operands))
    inside = body(*(f"{name}.f{number}" for number in range(len(operands))))
    return f"list_transform([{{{fields}}}], lambda {name}: {inside})[1]"
