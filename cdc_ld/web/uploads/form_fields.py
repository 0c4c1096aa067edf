"""Reads the options, typed numbers and answers that the forms of the upload page post."""

from collections.abc import Iterator, Mapping
from functools import partial

from werkzeug.datastructures import MultiDict

from cdc_ld.formats.table.reader import read_rows
from cdc_ld.formats.table.sheet import Row
from cdc_ld.kinds.daily.terms import CDC_COUNTS, COLLECTION_DATE
from cdc_ld.publish.inputs import InputReports, digest_of
from cdc_ld.web.uploads.memory import Memory
from cdc_ld.web.uploads.options import SINGLE, Given

TYPED = "web form"
"""The name that typed numbers have in place of a file's."""

_NUMBERS = (COLLECTION_DATE.name, *(field.name for field in CDC_COUNTS))


def options(form: MultiDict[str, str]) -> Given:
    """Return the options that the form has a field for.

    The last value counts, because a checkbox follows a hidden field that holds its "off".
    """
    given: dict[str, str | list[str]] = {n: form.getlist(n)[-1] for n in SINGLE if n in form}
    if "sheet" in form:
        given["sheet"] = lines(form, "sheet")
    return given


def lines(form: MultiDict[str, str], name: str) -> list[str]:
    """Return the different lines, other than blank ones, in all the fields of this name."""
    found = (line.strip() for value in form.getlist(name) for line in value.splitlines())
    return list(dict.fromkeys(filter(None, found)))


def numbers(form: MultiDict[str, str]) -> dict[str, str]:
    """Return one day's numbers as they were typed, or nothing if all their fields are blank."""
    typed = {name: form.get(name, "") for name in _NUMBERS}
    return typed if any(map(str.strip, typed.values())) else {}


def answers(form: MultiDict[str, str], earlier: Memory) -> Memory:
    """Return the new answers about totals. A radio's value is `total:NAME` or `not-total:NAME`."""
    given = [(kind, name) for kind in ("total", "not-total") for name in lines(form, kind)]
    for field, value in form.items():
        kind, _, name = value.partition(":")
        if field.startswith("row-") and kind in ("total", "not-total") and name:
            given.append((kind, name))
    is_total = {name: kind == "total" for kind, name in given}
    return Memory(is_total={n: a for n, a in is_total.items() if earlier.is_total.get(n) != a})


def typed_reports(typed: Mapping[str, str]) -> list[InputReports]:
    """Return typed numbers, if there are any, as a table with one row."""
    read = partial(read_rows, TYPED, partial(_typed_rows, typed))
    return [InputReports(TYPED, digest_of(typed), read)] if typed else []


def _typed_rows(typed: Mapping[str, str]) -> Iterator[Row]:
    return iter([(1, list(typed)), (2, list(typed.values()))])
