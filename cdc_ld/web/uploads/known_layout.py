"""Expresses a built-in or site mapping as the choices of the form for matching columns."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

from cdc_ld.formats.table.header import Header
from cdc_ld.formats.table.header_search import SourceTable
from cdc_ld.formats.table.mapping import TableMapping
from cdc_ld.formats.table.sheet import Sheet
from cdc_ld.formats.table.suggest import NOT_PUBLISHED, Matching, refresh, roles
from cdc_ld.kinds.weekly.terms import WEEK_START, WEEKLY_MEANS
from cdc_ld.model.entry import ReadOptions
from cdc_ld.model.errors import CdcLdError

_GUESSWORK = ("doubts", "notes", "recognise")
_DAILY_NAMES = {WEEK_START.name: roles.DATE} | {m.name: name for name, m in WEEKLY_MEANS.items()}
_AVAILABLE = {each.occupied: each.available for each in roles.RESOURCES}


@dataclass(frozen=True, slots=True)
class KnownLayout:
    """A mapping that fits a table, and the choices that stand for it."""

    mapping: TableMapping
    matching: Matching

    def is_kept_by(self, chosen: Matching) -> bool:
        """Return whether these choices differ from the layout's in nothing but their codes."""
        same = replace(chosen, suppressed=self.matching.suppressed, missing=self.matching.missing)
        return chosen_values(same) == chosen_values(self.matching)


def chosen_values(matching: Matching) -> dict[str, Any]:
    """Return the parts of a matching that a person chooses, by name."""
    return {name: value for name, value in asdict(matching).items() if name not in _GUESSWORK}


def known_layout(
    sheets: Sequence[Sheet], index: int, table: SourceTable | None, options: ReadOptions
) -> KnownLayout | None:
    """Return the layout of the table in one sheet, or None if it is no table of reports."""
    if table is None or (mapping := table.flat.mapping).kind is None:
        return None
    matching = Matching(
        roles={},
        sheet=index,
        header_row=table.header.location.row or 0,
        header_rows=max(len(table.header_rows), 1),
        across=_daily(mapping.shape.across or ""),
        across_values=_daily(mapping.shape.across_values or ""),
        date_from=mapping.date_from or "",
        weekly=mapping.date_field == WEEK_START,
        week_ending=mapping.week_ending,
        id_scheme=" ".join(mapping.id_schemes),
        suppressed=mapping.suppressed,
        missing=mapping.missing,
    )
    try:
        for _ in range(2):  # the measures and wards appear once the columns have their roles
            matching = _with_roles(refresh(sheets, matching, options), table)
    except CdcLdError:
        return None
    return KnownLayout(mapping, replace(matching, doubts={}, notes=()))


def _with_roles(matching: Matching, table: SourceTable) -> Matching:
    """Return the matching with the roles that the table's mapping gives, in place of guesses."""
    shape, read = table.flat.mapping.shape, _roles_by_name(table.flat)
    read |= {table.header.names[index]: roles.WARD for index in table.header.sum_over}
    read |= dict.fromkeys(shape.measure_columns, roles.MEASURE)
    read |= dict.fromkeys(shape.value_columns, roles.VALUE)

    def role(key: str, guessed: str) -> str:
        group, _, name = key.partition(":")
        if group == roles.WARD or (guessed == roles.HOSPITAL and shape.across):
            return guessed
        return read[name] if read.get(name) in roles.ROLE_CHOICES[group] else NOT_PUBLISHED

    return replace(matching, roles={key: role(key, each) for key, each in matching.roles.items()})


def _roles_by_name(header: Header) -> dict[str, str]:
    read: dict[str, str] = {}
    for field, terms in header.sums.items():
        if subtracted := [header.names[index] for sign, index in terms if sign < 0]:
            read |= dict.fromkeys(subtracted, _AVAILABLE.get(_daily(field), NOT_PUBLISHED))
        else:
            read |= {header.names[index]: _daily(field) for _, index in terms}
    return read | {header.names[at[0]]: _daily(field) for field, at in header.columns.items()}


def _daily(field: str) -> str:
    return _DAILY_NAMES.get(field, field)
