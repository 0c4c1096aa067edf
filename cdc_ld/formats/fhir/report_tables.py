"""Reads and writes SANER's CSV layout of reports: a row of totals, then one for each stratum."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date, datetime, time, timedelta
from decimal import Decimal

from cdc_ld.formats.fhir.counts import stratum_code
from cdc_ld.formats.fhir.elements import ReportError
from cdc_ld.formats.fhir.periods import period_of
from cdc_ld.formats.fhir.writer import instant
from cdc_ld.kinds.measure.codes import COMPUTABLE, EXTENSIONS, MEASURES, STATED_ON, GroupDefinition
from cdc_ld.kinds.measure.report import Group, MeasureReport, Population, Stratifier, Stratum
from cdc_ld.model.dates import depends_on_order, parse_moment
from cdc_ld.model.errors import CdcLdError
from cdc_ld.model.hospital import Hospital
from cdc_ld.model.numbers import parse_count, parse_decimal
from cdc_ld.model.problems import quoted
from cdc_ld.model.reports import Value

Cells = dict[str, str]
"""One row: the text of each cell, by the code of its column."""

SUBJECT, REPORTER, STRATIFIER, STRATUM = "subject", "reporter", "stratifier", "stratum"
PERIOD, START, END = "period", "period-start", "period-end"
KEYS = (SUBJECT, REPORTER, PERIOD, START, END, STRATIFIER, STRATUM)
MASKED = "masked"


class ReportTableError(CdcLdError):
    """An error for a CSV table that cannot be read as reports of its measure."""


def parse_map(texts: Iterable[str]) -> dict[str, str]:
    """Return the column name for each code, from `map` parameters like `system|code$Name,code`."""
    pairs = (item.partition("$") for text in texts for item in re.split(r"(?<!\\),", text) if item)
    codes = ((code.rpartition("|")[2], column.replace("\\,", ",")) for code, _, column in pairs)
    return {known_code(code): column or code for code, column in codes}


_CODES = {
    code.lower(): code
    for groups in MEASURES.values()
    for group, definition in groups.items()
    for code in (*KEYS, *EXTENSIONS, group, *definition.roles)
}


def known_code(name: str) -> str:
    """Return a code of either measure in cdc-ld's spelling, or any other name unchanged.

    Letter case is ignored, because the SANER guide itself writes `numbeds`.
    """
    return _CODES.get(name.lower(), name)


def report_rows(hospital: Hospital, report: MeasureReport) -> list[Cells]:
    """Return a report's rows: its totals, each stratum, and each withheld stratifier."""
    own = hospital.identifiers[0].text
    about = {SUBJECT: own, REPORTER: own, START: instant(report.start), END: instant(report.end)}
    rows: dict[tuple[str, str], list[Cells]] = {}

    def put(stratifier: str, stratum: str, cells: Cells) -> None:
        # Two groups may share a code. If they disagree about its count, each has its own row.
        same_stratum = rows.setdefault((stratifier, stratum), [])
        if not same_stratum or any(
            same_stratum[0].get(code, text) != text for code, text in cells.items()
        ):
            same_stratum.append(
                about | ({STRATIFIER: stratifier, STRATUM: stratum} if stratifier else {})
            )
            same_stratum[-1].update(cells)
        else:
            same_stratum[0].update(cells)

    for group in report.groups:
        put("", "", _cells(group.code, group))
        for by in group.stratifiers:
            if by.withheld:
                put(by.code, "", {population.code: MASKED for population in group.populations})
            for stratum in by.strata:
                put(by.code, stratum.value, _cells(group.code, stratum))
    if report.extensions:
        put("", "", {name: str(value) for name, value in report.extensions.items()})
    return [row for same_stratum in rows.values() for row in same_stratum]


def _cells(group: str, holder: Group | Stratum) -> Cells:
    score = {} if holder.score is None else {group: f"{holder.score:f}"}
    return score | {p.code: _count_text(p) for p in holder.populations}


def _count_text(population: Population) -> str:
    if population.is_suppressed:
        return MASKED
    return "" if population.count is None else str(population.count)


def columns_of(rows: Iterable[Cells]) -> list[str]:
    """Return the codes of the columns that these rows need, with the key columns first."""
    used = dict.fromkeys([SUBJECT, REPORTER, START, END, *(code for row in rows for code in row)])
    return [*(key for key in KEYS if key in used), *(code for code in used if code not in KEYS)]


def parse_period(start_text: str, end_text: str) -> tuple[datetime, datetime]:
    """Return the start of a period, and the first instant after it.

    An end that is only a date, or is at 23:59:59, covers that whole day.
    """
    try:
        if any(text.count(".") > 1 and depends_on_order(text) for text in (start_text, end_text)):
            raise ValueError  # the day of 04.03.2024 is probably first, and nothing here can warn
        (first_day, start), (last_day, end) = parse_moment(start_text), parse_moment(end_text)
        start = start or datetime.combine(first_day, time())
        if end is None:
            end = datetime.combine(last_day + timedelta(days=1), time())
        elif end.time() >= time(23, 59, 59):
            end = end.replace(microsecond=0) + timedelta(seconds=1)
    except (ValueError, OverflowError):
        raise ReportTableError(
            f"the period runs from {quoted(start_text)} to {quoted(end_text)}. Give period-start "
            f"and period-end as dates, such as {date(2020, 5, 29)}."
        ) from None
    zone = start.tzinfo or end.tzinfo
    start, end = (moment.replace(tzinfo=moment.tzinfo or zone) for moment in (start, end))
    if end <= start:
        raise ReportTableError(f"the period ends at {end_text}, which is not after its start.")
    return start, end


def row_period(cells: Mapping[str, str], given: Mapping[str, str]) -> tuple[datetime, datetime]:
    """Return a row's period, or the one in the request's parameters if the row has none."""
    own = cells if any(cells.get(key) for key in (PERIOD, START, END)) else given
    whole = own.get(PERIOD, "")
    return parse_period(own.get(START) or whole, own.get(END) or whole)


def computable_reports(
    rows: Iterable[tuple[int, Cells]], given: Mapping[str, str]
) -> Iterator[tuple[str, MeasureReport]]:
    """Yield the subject and the report for each subject and period in these numbered rows.

    `given` has the subject and the period for rows that lack them.
    """
    definitions = MEASURES[COMPUTABLE]
    reports: dict[tuple[str, datetime, datetime], dict[tuple[str, str], Cells]] = {}
    extensions: dict[tuple[str, datetime, datetime], dict[str, Value]] = {}
    for number, cells in rows:
        try:
            subject = cells.get(SUBJECT) or given.get(SUBJECT, "")
            key = (subject, *row_period(cells, given))
            table = reports.setdefault(key, {})
            stratifier = cells.get(STRATIFIER, "")
            place = stratifier, stratum_code(stratifier, cells.get(STRATUM, ""))
            if place in table:
                raise ReportTableError("an earlier row has the same subject, period and stratum.")
            table[place] = {code: text for code, text in cells.items() if text and code not in KEYS}
            if place == ("", ""):
                extensions[key] = _take_extensions(table[place])
            _check(definitions, *place, table[place])
        except ReportTableError as error:
            raise ReportTableError(f"row {number}: {error}") from None
    for (subject, start, end), table in reports.items():
        groups = (_group(code, definition, table) for code, definition in definitions.items())
        report = MeasureReport(*_fhir_period(start, end), tuple(filter(None, groups)))
        yield subject, replace(report, extensions=extensions.get((subject, start, end), {}))


def _take_extensions(cells: Cells) -> dict[str, Value]:
    """Remove the values of cdc-ld's own extensions from a row of totals, and return them."""
    found: dict[str, Value] = {}
    for name in (name for name in EXTENSIONS if name in cells):
        text, is_day = cells.pop(name), name in STATED_ON.values()
        try:
            found[name] = date.fromisoformat(text) if is_day else parse_count(text)
        except ValueError:
            example = date(2020, 5, 29) if is_day else 12
            raise ReportTableError(f"{name} is {quoted(text)}. Write it like {example}.") from None
    return found


def _fhir_period(start: datetime, end: datetime) -> tuple[datetime, datetime]:
    """Return a period as it would be stored if a MeasureReport had stated it.

    Times with no zone get UTC and are cut to whole seconds, as `$read-csv` writes them, so a
    table that is read and sent back changes nothing. An end such as 23:59 includes that minute.
    """
    try:
        return period_of({"period": {"start": instant(start), "end": instant(end)}})
    except ReportError as error:
        raise ReportTableError(str(error)) from None


def _check(
    definitions: Mapping[str, GroupDefinition], stratifier: str, stratum: str, cells: Cells
) -> None:
    """Raise ReportTableError if a row has an unknown stratifier or column, or an invalid value."""
    fitting = {
        c: definition
        for c, definition in definitions.items()
        if stratifier in ("", *definition.stratifiers)
    }
    if not fitting or (stratum and not stratifier):
        known = dict.fromkeys(
            by for definition in definitions.values() for by in definition.stratifiers
        )
        raise ReportTableError(
            f"the stratifier {quoted(stratifier)} is none of {', '.join(known)}."
        )
    codes = dict.fromkeys(
        code for group, definition in fitting.items() for code in (group, *definition.roles)
    )
    for code, text in cells.items():
        if code not in codes:
            raise ReportTableError(f"the column {quoted(code)} is none of {', '.join(codes)}.")
        if stratifier and not stratum:
            if text != MASKED:
                raise ReportTableError(f"{code} has a value, but the stratum is blank.")
        elif code in definitions and parse_decimal(text) is None:
            raise ReportTableError(f"the score of {code} is {quoted(text)}, which is no number.")
        elif code not in definitions and not _is_count(text):
            raise ReportTableError(
                f"{code} is {quoted(text)}. A count is a whole number, 0 or more."
            )


def _is_count(text: str) -> bool:
    try:
        count = parse_count(text)
    except ValueError:  # ambiguous, as 1.234 is
        return False
    return isinstance(count, int) and count >= 0


def _group(
    code: str, definition: GroupDefinition, table: Mapping[tuple[str, str], Cells]
) -> Group | None:
    def populations(cells: Cells, names: Sequence[str]) -> tuple[Population, ...]:
        return tuple(Population(n, parse_count(cells[n]) if n in cells else None) for n in names)

    def score(cells: Cells) -> Decimal | None:
        return parse_decimal(cells.get(code, ""))

    stratifiers = []
    for by in definition.stratifiers:
        own = {s: c for (name, s), c in table.items() if name == by and c.keys() & definition.roles}
        if "" in own:
            stratifiers.append(Stratifier(by, withheld=True))
        elif own:
            strata = (
                Stratum(
                    value,
                    populations(cells, [n for n in definition.roles if n in cells]),
                    score(cells),
                )
                for value, cells in own.items()
            )
            stratifiers.append(Stratifier(by, tuple(strata)))
    totals = table.get(("", ""), {})
    if not stratifiers and not totals.keys() & {code, *definition.roles}:
        return None
    return Group(
        code, populations(totals, list(definition.roles)), tuple(stratifiers), score(totals)
    )
