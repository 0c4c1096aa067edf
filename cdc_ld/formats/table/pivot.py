"""Rearranges a wide or long table into one that has a row for each hospital and day."""

from collections.abc import Iterable, Iterator
from datetime import datetime

from cdc_ld.formats.table.body import DataRow, Fault
from cdc_ld.formats.table.cells import Absent, CellReader, clean_cell
from cdc_ld.formats.table.header import Header
from cdc_ld.formats.table.outline import NO_DAY, DayNumbers
from cdc_ld.formats.table.pivot_plan import PivotPlan, measure_key
from cdc_ld.formats.table.repeats import different_rows_message, is_part_header, is_ward_header
from cdc_ld.formats.table.row_warnings import RowWarnings
from cdc_ld.formats.table.sheet import column_letters
from cdc_ld.formats.table.spool import Numbering, grouped
from cdc_ld.formats.table.totals.subjects import Subjects, part_name
from cdc_ld.model.dates import parse_instant, unambiguous_order
from cdc_ld.model.entry import DateOrder
from cdc_ld.model.errors import UnreadableError
from cdc_ld.model.latest import latest
from cdc_ld.model.problems import quoted

_Value = tuple[int, int, int, str, str, list[str]]
"""One cell of a value column: its row and column, its column in the new table, its text, its date,
and the other cells of its row."""

_BATCH_CELLS = 50_000


class Pivot:
    """Gathers the values of each hospital and day, wherever in the table they are."""

    def __init__(
        self,
        flat: Header,
        plan: PivotPlan,
        subjects: Subjects,
        order: DateOrder,
        warnings: RowWarnings,
    ) -> None:
        self._plan = plan
        self._flat = flat
        self._subjects = subjects
        self._days = DayNumbers(order)
        self._warnings = warnings
        self._fixed = len(plan.fixed)
        self._date_column = flat.date_column
        self._keys = [*flat.hospital_columns, *flat.sum_over]
        self._owners: dict[tuple[str, ...], int] = {}
        self._owner_numbers: Numbering[object] = Numbering()
        self._fixed_figures = [index for index in flat.figure_columns if index < self._fixed]
        self._unread = [index for index in flat.unread if index < self._fixed and flat.names[index]]
        self._wards = [index for index in self._unread if is_ward_header(flat.names[index])]
        self._columns = {
            measure_key(flat.parts[index]): index
            for index in flat.published
            if index >= plan.first_measure
        }
        self._blanks = CellReader(str, flat.mapping.missing)

    def rows(self, source: Iterable[DataRow]) -> Iterator[DataRow]:
        """Yield the rearranged rows, day by day. A hospital with no value on a day gets no row."""
        return map(self._row, grouped(self._values(source), _BATCH_CELLS // (self._fixed + 1)))

    def _values(self, source: Iterable[DataRow]) -> Iterator[tuple[int, int, _Value]]:
        plan, column = self._plan, self._date_column
        keeps_blanks = bool(self._flat.sum_over)  # a blank ward must not drop out of a sum
        has_hospitals_across = self._fixed in self._keys
        invalid: Numbering[str] = Numbering()
        targets: dict[tuple[str, ...], list[tuple[int, str, int]]] = {}
        for number, cells, origin in source:
            if origin:  # leaving the row out would publish its record without its figures
                raise UnreadableError(self._flat.location.file, *origin[2][0], number)
            measure = tuple([cells[index] for index in plan.measure_columns])
            if measure not in targets:
                targets[measure] = self._targets(cells)
            if measure and not any(measure):
                self._warnings.skip(number, "it names no measure")
            row = fixed = cells[: self._fixed]
            owner = None if has_hospitals_across else self._owner(fixed)
            for index, across, target in targets[measure]:
                if self._is_blank(text := cells[index]) and not keeps_blanks:
                    continue
                if plan.across:
                    row = [*fixed, across]
                date = "" if column is None else row[column]
                if (day := self._days[date]) == NO_DAY:
                    day -= invalid[date]
                whose = self._owner(row) if owner is None else owner
                yield day, whose, (number, index, target, text, date, row)

    def _owner(self, row: list[str]) -> int:
        """Return a number for a row's hospital and ward, however their names are written."""
        key = tuple([row[index] for index in self._keys])
        if key not in self._owners:
            subject, hospital = self._subjects.hospital(row)
            names = (subject.text, part_name(self._flat, row))
            self._owners[key] = self._owner_numbers[hospital, *map(str.casefold, names)]
        return self._owners[key]

    def _targets(self, cells: list[str]) -> list[tuple[int, str, int]]:
        """Return each value column that the mapping reads in this row, with its new column."""
        own = self._plan.measure_of(cells)
        keys = ((each, measure_key(own + each.measure)) for each in self._plan.values)
        return [(v.index, v.across, self._columns[key]) for v, key in keys if key in self._columns]

    def _is_blank(self, cell: str) -> bool:
        try:
            return self._blanks[cell] is Absent.BLANK
        except ValueError:  # a spreadsheet's error, which the row's reader reports
            return False

    def _row(self, values: list[_Value]) -> DataRow:
        number, index, _, _, date, fixed = values[0]
        cells = [*fixed, *[""] * (len(self._flat.names) - len(fixed))]
        faults: list[Fault] = []
        for column in self._wards:
            ward = clean_cell(fixed[column])
            if other := next((v for v in values if clean_cell(v[5][column]) != ward), None):
                faults.append(self._different_rows(column, values[0], other))
        originals = values
        if len({value[2] for value in values}) < len(values):
            values = self._without_repeats(values, faults)
        if self._date_column is not None and any(value[4] != date for value in values):
            cells[self._date_column] = _latest(values)[4]
        for column in self._fixed_figures:
            if len(texts := sorted({clean_cell(value[5][column]) for value in values} - {""})) > 1:
                faults.append(_two_values(self._flat.names[column], texts[0], texts[1], ""))
            cells[column] = min(texts, default="")
        rows = {}
        for value in values:
            cells[value[2]] = value[3]
            if value[0] != number:
                rows[self._flat.names[value[2]]] = value[0]
        for column in {value[2] for value in originals} if faults else ():
            # A rejects file then shows every value, and cannot be imported until it is corrected.
            cells[column] = " or ".join(value[3] for value in originals if value[2] == column) + "?"
        part = f"column {column_letters(index)}" if self._plan.across else None
        return number, cells, (part, rows or None, faults)

    def _without_repeats(self, values: list[_Value], faults: list[Fault]) -> list[_Value]:
        """Return the latest value of each measure. Add a fault if another contradicts it."""
        by_measure: dict[int, list[_Value]] = {}
        for value in values:
            by_measure.setdefault(value[2], []).append(value)
        kept = []
        for column, own in by_measure.items():
            kept.append(last := _latest(own))
            for other in own:
                if fault := self._contradiction(self._flat.names[column], last, other):
                    faults[:] = faults or [fault]
                elif _instant(other) != _instant(last):
                    note = "a figure gives way to one from a later time of the same day"
                    self._warnings.add(other[0], "superseded-report", note)
        return kept

    def _contradiction(self, measure: str, kept: _Value, other: _Value) -> Fault | None:
        is_same_time = _instant(other) == _instant(kept)
        for index in self._unread:
            name, texts = self._flat.names[index], [clean_cell(v[5][index]) for v in (kept, other)]
            if texts[0] != texts[1] and (is_same_time or is_part_header(name)):
                return self._different_rows(index, kept, other)
        if is_same_time and clean_cell(kept[3]) != clean_cell(other[3]):
            first, second = sorted((kept, other))
            cells = (f"{column_letters(value[1])}{value[0]}" for value in (first, second))
            return _two_values(measure, first[3], second[3], f", in {' and '.join(cells)}")
        return None

    def _different_rows(self, column: int, first: _Value, second: _Value) -> Fault:
        rows, texts = f"rows {first[0]} and {second[0]}", (first[5][column], second[5][column])
        return "conflicting-reports", different_rows_message(rows, self._flat.names[column], *texts)


def _two_values(name: str, first: str, second: str, where: str) -> Fault:
    return "conflicting-reports", (
        f"{name} is both {quoted(first)} and {quoted(second)} for this hospital and day{where}. "
        "Keep only the one that is right."
    )


def _instant(value: _Value) -> datetime:
    """Return a value's time. Only times of one day are compared, so either date order will do."""
    text = clean_cell(value[4])
    try:
        return parse_instant(text, unambiguous_order(text) or "mdy")
    except ValueError:
        return datetime.min


def _latest(values: list[_Value]) -> _Value:
    return latest(values[::-1], lambda value: (_instant(value), "")) or values[0]
