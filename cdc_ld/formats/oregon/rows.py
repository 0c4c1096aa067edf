"""An extract's row to one bed. A fault names the row and column, and never a patient's cell."""

import re
from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime, timedelta

from cdc_ld.formats.oregon import columns as c
from cdc_ld.formats.oregon.counting import Bed
from cdc_ld.formats.oregon.local import LOCAL_FILE, HospitalRules, LocalRules
from cdc_ld.formats.oregon.words import truth_in, word_in
from cdc_ld.formats.table.cells import bare
from cdc_ld.kinds.census.levels import ED, INPATIENT
from cdc_ld.model.codes import ProblemCode
from cdc_ld.model.dates import parse_moment
from cdc_ld.model.entry import DateOrder
from cdc_ld.model.identifiers import Identifier
from cdc_ld.model.problems import Problem, Severity, SourceLocation, counted, quoted

Row = Mapping[str, str]
"""Cells by their column's name."""

_LIKE_A_LEVEL = re.compile(r"[A-Za-z][A-Za-z /&-]{1,38}( [1-4]\+?)?")
_MAX_ROWS_LISTED = 10
_Fault = tuple[Severity, ProblemCode, str, str | None]


class Faults:
    """One problem for all the rows that have the same fault."""

    def __init__(self) -> None:
        self._places: dict[_Fault, list[SourceLocation]] = defaultdict(list)

    def error(
        self, location: SourceLocation, code: ProblemCode, message: str, column: str | None = None
    ) -> None:
        """Record an error in one row."""
        self._places["error", code, message, column].append(location)

    def warning(
        self, location: SourceLocation, code: ProblemCode, message: str, column: str | None = None
    ) -> None:
        """Record a warning about one row."""
        self._places["warning", code, message, column].append(location)

    def problems(self) -> list[Problem]:
        found = []
        for (severity, code, message, column), (first, *others) in self._places.items():
            if others:
                rows = [str(location.row) for location in others[:_MAX_ROWS_LISTED]]
                listed = ", ".join(rows) + (", …" if others[_MAX_ROWS_LISTED:] else "")
                message += f" The same in {counted(len(others), 'more row')}: {listed}"
            found.append(first.problem(severity, code, message, column))
        return found


@dataclass(slots=True)
class Tally:
    """The rows of one hospital at one time."""

    location: SourceLocation
    hospital: Identifier
    name: str
    instant: datetime
    rules: HospitalRules
    columns: set[str]
    """Those that all of its rows have."""
    beds: Counter[Bed] = field(default_factory=Counter)
    labels: dict[int, SourceLocation] = field(default_factory=dict)
    """Where each bed stands, by a hash of its unit, room and label."""
    units: set[str] = field(default_factory=set)
    faults: Faults = field(default_factory=Faults)


class BedReader:
    def __init__(self, rules: LocalRules, order: DateOrder) -> None:
        self._rules = rules
        self._order = order

    def add(self, tally: Tally, location: SourceLocation, row: Row) -> None:
        faults, unit = tally.faults, word_in(row.get(c.UNIT, ""))
        tally.units.add(unit)
        bed_type = self._rules.bed_types.get(word_in(row[c.BED_TYPE]))
        truths = {name: truth_in(row[name]) for name in (c.ACTIVE, c.OCCUPIED, c.BLOCKED)}
        is_active, is_occupied, is_blocked = truths.values()
        if bed_type is None:
            choices = "Regular, Hallway/Overflow or Surge"
            faults.error(
                location, "invalid-value", _unknown(c.BED_TYPE, choices, "bed_types"), c.BED_TYPE
            )
            return
        if is_active is False:
            if is_occupied:
                message = "the bed is occupied and inactive, so its patient is not counted."
                faults.warning(location, "inactive-bed-occupied", message, c.ACTIVE)
            tally.beds[Bed(unit, "", bed_type, False)] += 1
            return
        if is_occupied:  # a bed with a patient is never counted as blocked
            is_blocked = truths[c.BLOCKED] = False
        for name in (name for name, truth in truths.items() if truth is None):
            faults.error(location, "invalid-value", f"{name} is neither True nor False.", name)
        level = self._rules.levels.get(word_in(row[c.LEVEL]))
        if level is None:
            is_empty_bed = is_occupied is False and None not in truths.values()
            faults.error(location, "invalid-value", _unknown_level(row, is_empty_bed), c.LEVEL)
        elif is_occupied:
            bed = Bed(unit, level, bed_type, True, is_occupied=True)
            tally.beds[self._with_patient(bed, tally, location, row)] += 1
        else:
            tally.beds[Bed(unit, level, bed_type, True, is_blocked=bool(is_blocked))] += 1

    def _with_patient(self, bed: Bed, tally: Tally, location: SourceLocation, row: Row) -> Bed:
        covid = self._rules.covid.get(word_in(row.get(c.COVID, "")))
        if covid is None:
            message = _unknown(c.COVID, "Confirmed, Suspected, Negative or blank", "covid")
            lost = " Its level of care, and every total over that, has no COVID-19 figure."
            tally.faults.warning(location, "invalid-value", message + lost, c.COVID)
        bed = bed._replace(covid=covid)
        if bed.level in ED:
            return bed._replace(has_admit_order=self._has_admit_order(tally, location, row))
        if bed.level in INPATIENT and covid != "negative" and c.ADMIT_DATE in row:
            return bed._replace(is_new_admission=self._is_new(tally, location, row[c.ADMIT_DATE]))
        return bed

    def _has_admit_order(self, tally: Tally, location: SourceLocation, row: Row) -> bool | None:
        column = c.ADMIT_ORDER if c.ADMIT_ORDER in row else c.ADMIT_DATE
        cell = row.get(column, "")
        if not word_in(cell):
            return False
        if column == c.ADMIT_ORDER:
            answer, fault = truth_in(cell), "neither True nor False"
        else:
            answer, fault = (True if self._admitted(tally, cell) else None), "no date"
        if answer is None:
            message = f"{column} is {fault}, so the ED's admitted census has no value."
            tally.faults.warning(location, "invalid-value", message, column)
        return answer

    def _is_new(self, tally: Tally, location: SourceLocation, cell: str) -> bool | None:
        admitted = self._admitted(tally, cell)
        if admitted and admitted.date() <= tally.instant.date():
            return admitted.date() == tally.instant.date() - timedelta(days=1)
        message = (
            f"{c.ADMIT_DATE} is blank, no date, or after the day of the census, so COVID-19 "
            "admissions have no value."
        )
        tally.faults.warning(location, "invalid-value", message, c.ADMIT_DATE)
        return None

    def _admitted(self, tally: Tally, cell: str) -> datetime | None:
        try:
            day, instant = parse_moment(bare(cell), self._order)
            return tally.rules.local_time(instant or datetime(day.year, day.month, day.day))
        except (ValueError, OverflowError):
            return None


def _unknown(column: str, choices: str, table: str) -> str:
    return f"{column} is not {choices}. Correct it, or map it under [{table}] in {LOCAL_FILE}."


def _unknown_level(row: Row, is_empty_bed: bool) -> str:
    """The text is shown only from a sound row with no patient, and if it is no label."""
    text = bare(row[c.LEVEL])
    is_label = any(word_in(text) == word_in(row.get(name, "")) for name in (c.ROOM, c.BED))
    is_safe = is_empty_bed and _LIKE_A_LEVEL.fullmatch(text) and not is_label
    column = f"{c.LEVEL} {quoted(text)}" if is_safe else c.LEVEL
    return _unknown(column, "a level of care that cdc-ld knows", "levels")
