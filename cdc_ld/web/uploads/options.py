"""Turns the parameters of an HTTP request into the options that `publish` takes."""

from collections.abc import Mapping, Sequence
from typing import get_args

from werkzeug.datastructures import MultiDict
from werkzeug.exceptions import BadRequest, Forbidden

from cdc_ld.formats.registry import FORMATS
from cdc_ld.formats.table.known_mappings import candidate_mappings
from cdc_ld.model.dates import given_day
from cdc_ld.model.entry import DateOrder, ReadOptions, Rules
from cdc_ld.model.errors import CdcLdError
from cdc_ld.model.identifiers import given_identifier
from cdc_ld.store.tokens import Token
from cdc_ld.web.context import state
from cdc_ld.workers.child import announce

SINGLE = ("hospital", "format", "mapping", "date-order", "rules", "merge", "date")
REPEATABLE = ("sheet", "total", "not-total")
OPTIONS = (*SINGLE, *REPEATABLE)

Given = Mapping[str, str | list[str]]
"""Parameters by name, as text. A repeatable one has a list."""

_ORDERS: dict[str, DateOrder] = {"mdy": "mdy", "dmy": "dmy"}
_BOOLEANS = {"": True, "1": True, "true": True, "0": False, "false": False}


def gathered(*sources: MultiDict[str, str]) -> dict[str, str | list[str]]:
    """Return the parameters of the query and the body together. The first source comes first.

    Raises a 400 error if `rules`, `merge` or `date` has two values.
    """
    given: dict[str, str | list[str]] = {}
    for name in {name for source in sources for name in source}:
        values = list(dict.fromkeys(value for source in sources for value in source.getlist(name)))
        if values[1:] and name in ("rules", "merge", "date"):
            raise BadRequest(f"{name} is given twice, with different values. Give it once.")
        given[name] = values if name in REPEATABLE else values[0]
    return given


def text(given: Given, name: str) -> str:
    """Return the value of a parameter that is not repeatable, or "" if it is absent."""
    return str(given.get(name, "")).strip()


def flag(given: Given, name: str) -> bool:
    """Return whether a switch is on. Raises a 400 error if it is neither true nor false."""
    if name not in given:
        return False
    if (value := text(given, name).lower()) not in _BOOLEANS:
        raise BadRequest(f"{name} must be true or false.")
    return _BOOLEANS[value]


def read_options(given: Given, token: Token) -> ReadOptions:
    """Return the ReadOptions that a request's parameters give.

    If the token is for one hospital, that hospital is the default. Raises a 400 error for a bad
    parameter, and a 403 error for rules that are looser than the site's.
    """
    chosen = {name: text(given, name) or None for name in SINGLE}
    _check_choices(chosen)
    order = _ORDERS.get(chosen["date-order"] or "")
    try:
        hospital = given_identifier(chosen["hospital"]) if chosen["hospital"] else None
        day = given_day(chosen["date"], order) if chosen["date"] else None
    except CdcLdError as error:
        raise BadRequest(str(error)) from None
    if hospital is None and token.hospitals and len(token.hospitals) == 1:
        hospital = token.hospitals[0]
    return ReadOptions(
        limits=state().settings.limits,
        hospital=hospital,
        format=chosen["format"],
        mapping=chosen["mapping"],
        date_order=order,
        rules=_rules(chosen["rules"]),
        merge=flag(given, "merge"),
        day=day,
        sheets=_texts(given, "sheet"),
        totals=_texts(given, "total"),
        not_totals=_texts(given, "not-total"),
        site_mappings=state().folder.mappings,
        on_file=announce,
    )


def _check_choices(chosen: Mapping[str, str | None]) -> None:
    # A mapping is chosen by name. A path would let the sender read this machine's files.
    mappings = [mapping.name for mapping in candidate_mappings(None, state().folder.mappings)]
    choices: dict[str, Sequence[str]] = {
        "format": list(FORMATS),
        "mapping": mappings,
        "date-order": list(_ORDERS),
        "rules": get_args(Rules),
    }
    for name, allowed in choices.items():
        if chosen[name] not in (None, *allowed):
            raise BadRequest(f"{name} must be one of {', '.join(allowed)}.")


def _rules(asked: str | None) -> Rules:
    allowed = state().settings.rules
    if asked == "as-reported" and allowed == "cdc":
        raise Forbidden(
            "This site refuses a record that breaks one of CDC's rules, so rules cannot be "
            "as-reported. Only the site's operator can change that, with the setting rules."
        )
    return "cdc" if asked == "cdc" else allowed


def _texts(given: Given, name: str) -> tuple[str, ...]:
    return tuple(value for value in given.get(name, ()) if value.strip())
