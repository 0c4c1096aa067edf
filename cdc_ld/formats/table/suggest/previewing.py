"""Shows the first records that a matching gives, by running the real reader with its mapping."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal

from cdc_ld.formats.table.mapped import read_mapped
from cdc_ld.formats.table.mapping_file import parse_mapping
from cdc_ld.formats.table.sheet import Sheet
from cdc_ld.formats.table.suggest.matching import Matching, lacks
from cdc_ld.formats.table.suggest.roles import COUNT_FIELDS
from cdc_ld.formats.table.suggest.toml_text import to_toml
from cdc_ld.kinds.weekly.terms import WEEKLY_MEANS
from cdc_ld.model.entry import Entry, ReadOptions
from cdc_ld.model.errors import CdcLdError
from cdc_ld.model.hospital import Hospital
from cdc_ld.model.numbers import decimal_text
from cdc_ld.model.problems import printable
from cdc_ld.model.reports import TabularReport

_MAX_PROBLEMS = 5
_LABELS = COUNT_FIELDS | {field.name: field.label for field in WEEKLY_MEANS.values()}


@dataclass(frozen=True, slots=True)
class Preview:
    """The first records as a table of text, and what stops the table or its rows being read."""

    columns: tuple[str, ...] = ()
    rows: tuple[tuple[str, ...], ...] = ()
    problems: tuple[str, ...] = ()

    def lines(self) -> list[str]:
        """Return the records in aligned columns, and then the problems, for a terminal."""
        table = [self.columns, *self.rows] if self.rows else []
        widths = [max(map(len, column)) for column in zip(*table, strict=True)]
        aligned = ["  ".join(map(str.ljust, cells, widths)).rstrip() for cells in table]
        return [*aligned, *self.problems]


def preview(
    sheets: Sequence[Sheet],
    matching: Matching,
    options: ReadOptions,
    limit: int = 5,
    mapping_text: str = "",
) -> Preview:
    """Return the first `limit` records that the matching gives. They are read, not validated.

    `mapping_text` is the matching's TOML, if the caller has added to it.
    """
    if not mapping_text and (missing := lacks(matching, options)):
        return Preview(problems=tuple(missing))
    records: list[tuple[Hospital, TabularReport]] = []
    problems: list[str] = []
    try:
        mapping = parse_mapping("suggested", mapping_text or to_toml(matching))
        read = read_mapped(sheets, [mapping], options)
        if read is None:
            return Preview(problems=("These columns are not in one header of the table.",))
        for each in read:
            found = each.problems if isinstance(each, Entry) else [each]
            errors = [str(problem) for problem in found if problem.severity == "error"]
            problems += errors
            if isinstance(each, Entry) and each.hospital and isinstance(each.report, TabularReport):
                records += [] if errors else [(each.hospital, each.report)]
            if len(records) >= limit or len(problems) >= 20 * _MAX_PROBLEMS:
                break
    except CdcLdError as error:
        problems.insert(0, str(error))
    names = [n for n in _LABELS if any(n in r.values or n in r.suppressed for _, r in records)]
    return Preview(
        (
            "Hospital",
            "Week starting" if matching.weekly else "Date",
            *map(_LABELS.__getitem__, names),
        ),
        tuple(_row(hospital, report, names) for hospital, report in records),
        tuple(problems[:_MAX_PROBLEMS]),
    )


def _row(hospital: Hospital, report: TabularReport, names: Sequence[str]) -> tuple[str, ...]:
    def text(name: str) -> str:
        value = "suppressed" if name in report.suppressed else report.values.get(name, "")
        return decimal_text(value) if isinstance(value, Decimal) else str(value)

    cells = (hospital.name or hospital.identifiers[0].text, str(report.day), *map(text, names))
    return tuple(printable(cell[:80]) for cell in cells)
