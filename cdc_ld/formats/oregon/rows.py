"""Reads one row of an extract as one bed.

Messages name the row and the column, and never quote a cell about a patient.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime, timedelta

from cdc_ld.formats.oregon import columns as c
from cdc_ld.formats.oregon.counting import Bed
from cdc_ld.formats.oregon.local import LOCAL_FILE, HospitalRules, LocalRules
from cdc_ld.formats.oregon.words import cell_key, parse_boolean
from cdc_ld.formats.table.cells import clean_cell
from cdc_ld.kinds.census.levels import ED, INPATIENT
from cdc_ld.model.codes import ProblemCode
from cdc_ld.model.dates import parse_moment
from cdc_ld.model.entry import DateOrder
from cdc_ld.model.identifiers import Identifier
from cdc_ld.model.problems import Problem, Severity, SourceLocation, counted, quoted

BedRow = Mapping[str, str]
"""One row's cells, by the standard name of their column."""

_LIKE_A_LEVEL = re.compile(r"[A-Za-z][A-Za-z /&-]{1,38}( [1-4]\+?)?")
_MAX_ROWS_LISTED = 10
_ProblemKey = tuple[Severity, ProblemCode, str, str | None]


class ProblemCollector:
    """Collects the problems in rows, and merges identical ones."""

    def __init__(self) -> None:
        self._locations: dict[_ProblemKey, list[SourceLocation]] = defaultdict(list)

    def error(
        self, location: SourceLocation, code: ProblemCode, message: str, column: str | None = None
    ) -> None:
        """Record an error in one row."""
        self._locations["error", code, message, column].append(location)

    def warning(
        self, location: SourceLocation, code: ProblemCode, message: str, column: str | None = None
    ) -> None:
        """Record a warning about one row."""
        self._locations["warning", code, message, column].append(location)

    def problems(self) -> list[Problem]:
        """Return each distinct problem once, at its first row, with a list of its other rows."""
        found = []
        for (severity, code, message, column), (first, *others) in self._locations.items():
            if others:
                rows = [str(location.row) for location in others[:_MAX_ROWS_LISTED]]
                listed = ", ".join(rows) + (", …" if others[_MAX_ROWS_LISTED:] else "")
                message += f" The same in {counted(len(others), 'more row')}: {listed}"
            found.append(first.problem(severity, code, message, column))
        return found


@dataclass(slots=True)
class CensusRows:
    """What has been read so far from the rows of one hospital at one time."""

    location: SourceLocation
    hospital: Identifier
    name: str
    instant: datetime
    rules: HospitalRules
    columns: set[str]
    """The columns that all of its rows have."""
    beds: Counter[Bed] = field(default_factory=Counter)
    bed_locations: dict[int, SourceLocation] = field(default_factory=dict)
    """The first row of each bed, by a hash of the bed's unit, room and label."""
    units: set[str] = field(default_factory=set)
    collector: ProblemCollector = field(default_factory=ProblemCollector)


class BedReader:
    """Reads rows as beds, using a site's terms and a file's date order."""

    def __init__(self, rules: LocalRules, order: DateOrder) -> None:
        self._rules = rules
        self._order = order

    def add(self, census: CensusRows, location: SourceLocation, row: BedRow) -> None:
        """Add a row's bed to `census`, and record any problems in the row."""
        collector, unit = census.collector, cell_key(row.get(c.UNIT, ""))
        census.units.add(unit)
        bed_type = self._rules.bed_types.get(cell_key(row[c.BED_TYPE]))
        flags = {name: parse_boolean(row[name]) for name in (c.ACTIVE, c.OCCUPIED, c.BLOCKED)}
        is_active, is_occupied, is_blocked = flags.values()
        if bed_type is None:
            choices = "Regular, Hallway/Overflow or Surge"
            collector.error(
                location, "invalid-value", _unknown(c.BED_TYPE, choices, "bed_types"), c.BED_TYPE
            )
            return
        if is_active is False:
            if is_occupied:
                message = "the bed is occupied and inactive, so its patient is not counted."
                collector.warning(location, "inactive-bed-occupied", message, c.ACTIVE)
            census.beds[Bed(unit, "", bed_type, False)] += 1
            return
        if is_occupied:  # a bed with a patient is never counted as blocked
            is_blocked = flags[c.BLOCKED] = False
        for name in (name for name, flag in flags.items() if flag is None):
            collector.error(location, "invalid-value", f"{name} is neither True nor False.", name)
        level = self._rules.levels.get(cell_key(row[c.LEVEL]))
        if level is None:
            is_empty_bed = is_occupied is False and None not in flags.values()
            collector.error(location, "invalid-value", _unknown_level(row, is_empty_bed), c.LEVEL)
        elif is_occupied:
            bed = Bed(unit, level, bed_type, True, is_occupied=True)
            census.beds[self._with_patient(bed, census, location, row)] += 1
        else:
            census.beds[Bed(unit, level, bed_type, True, is_blocked=bool(is_blocked))] += 1

    def _with_patient(
        self, bed: Bed, census: CensusRows, location: SourceLocation, row: BedRow
    ) -> Bed:
        """Return the bed with its patient's COVID-19 status, and admit order or new admission."""
        covid = self._rules.covid.get(cell_key(row.get(c.COVID, "")))
        if covid is None:
            message = _unknown(c.COVID, "Confirmed, Suspected, Negative or blank", "covid")
            lost = " Its level of care, and every total over that, has no COVID-19 figure."
            census.collector.warning(location, "invalid-value", message + lost, c.COVID)
        bed = bed._replace(covid=covid)
        if bed.level in ED:
            return bed._replace(has_admit_order=self._has_admit_order(census, location, row))
        if bed.level in INPATIENT and covid != "negative" and c.ADMIT_DATE in row:
            return bed._replace(is_new_admission=self._is_new(census, location, row[c.ADMIT_DATE]))
        return bed

    def _has_admit_order(
        self, census: CensusRows, location: SourceLocation, row: BedRow
    ) -> bool | None:
        column = c.ADMIT_ORDER if c.ADMIT_ORDER in row else c.ADMIT_DATE
        cell = row.get(column, "")
        if not cell_key(cell):
            return False
        if column == c.ADMIT_ORDER:
            answer, reason = parse_boolean(cell), "neither True nor False"
        else:
            answer, reason = (True if self._admit_time(census, cell) else None), "no date"
        if answer is None:
            message = f"{column} is {reason}, so the ED's admitted census has no value."
            census.collector.warning(location, "invalid-value", message, column)
        return answer

    def _is_new(self, census: CensusRows, location: SourceLocation, cell: str) -> bool | None:
        """Return whether the patient was admitted the day before the census, or None if unknown."""
        admitted = self._admit_time(census, cell)
        if admitted and admitted.date() <= census.instant.date():
            return admitted.date() == census.instant.date() - timedelta(days=1)
        message = (
            f"{c.ADMIT_DATE} is blank, no date, or after the day of the census, so COVID-19 "
            "admissions have no value."
        )
        census.collector.warning(location, "invalid-value", message, c.ADMIT_DATE)
        return None

    def _admit_time(self, census: CensusRows, cell: str) -> datetime | None:
        try:
            day, instant = parse_moment(clean_cell(cell), self._order)
            return census.rules.local_time(instant or datetime(day.year, day.month, day.day))
        except (ValueError, OverflowError):
            return None


def _unknown(column: str, choices: str, table: str) -> str:
    return f"{column} is not {choices}. Correct it, or map it under [{table}] in {LOCAL_FILE}."


def _unknown_level(row: BedRow, is_empty_bed: bool) -> str:
    """Return the message for an unknown level of care.

    To protect patients, it quotes the cell only if the row is a valid empty bed, and the text looks
    like a level and is not the room's or the bed's label.
    """
    text = clean_cell(row[c.LEVEL])
    is_label = any(cell_key(text) == cell_key(row.get(name, "")) for name in (c.ROOM, c.BED))
    is_safe = is_empty_bed and _LIKE_A_LEVEL.fullmatch(text) and not is_label
    column = f"{c.LEVEL} {quoted(text)}" if is_safe else c.LEVEL
    return _unknown(column, "a level of care that cdc-ld knows", "levels")
