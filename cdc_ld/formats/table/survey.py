"""A first pass over a table's rows, to find its dates, totals and repeated hospital-days."""

from collections import defaultdict
from collections.abc import Callable, Container, Hashable, Iterable, Iterator, Sequence
from operator import itemgetter

from cdc_ld.formats.table.body import DataRow
from cdc_ld.formats.table.cells import Figures, clean_cell, day_readings
from cdc_ld.formats.table.header import Header
from cdc_ld.formats.table.spool import Numbering
from cdc_ld.formats.table.subjects import Subjects
from cdc_ld.formats.table.total_labels import Label
from cdc_ld.formats.table.totals import Number, SampleRow, Subject, Verdict, judge

# A total is a total on every day, so a few days of each subject are enough to judge it.
_FIRST_DAYS, _MAX_MORE_DAYS = 3, 60
_MAX_ROWS_A_DAY, _MAX_GROUP_COLUMNS, _MAX_TEXT = 50_000, 12, 300


class Survey:
    """What the reader must know about a whole table before it reads any row."""

    def __init__(
        self, header: Header, rows: Callable[[], Iterable[DataRow]], subjects: Subjects
    ) -> None:
        self.dates: dict[str, int] = {}
        """The text of each distinct date, with the number of the first row that has it."""
        self.size = 0
        self.repeated: set[tuple[int, int]] = set()
        """The keys that several rows share, although they differ in a column that is not read."""
        self._header = header
        self._subjects = subjects
        self._date_column = header.date_column
        self._days: Numbering[Hashable] = Numbering()
        self._day_numbers: dict[str, int] = {}
        self._figures = Figures((*header.mapping.missing, *header.mapping.suppressed))
        self._group_columns = header.unread[:_MAX_GROUP_COLUMNS]
        self._sampled_columns = {*header.used, *self._group_columns}
        self._first_days: dict[Subject, int] = {}
        sample = self._scan(rows())
        later = sorted({day for day in self._first_days.values() if day >= _FIRST_DAYS})
        if later:
            sample |= self._collect(rows(), set(later[:_MAX_MORE_DAYS]))
        self.verdicts: dict[Subject, Verdict] = {
            subject: Verdict.UNSURE_LABEL
            for subject in self._first_days
            if subject.label is Label.LIKELY_TOTAL
        } | judge(self._samples(sample.values()))

    def key(self, cells: list[str]) -> tuple[int, int]:
        """Return the numbers of a row's day and hospital."""
        return self._day(cells, 0), self._subjects.hospital(cells)[1]

    def _day(self, cells: list[str], number: int) -> int:
        """Return the number of a row's day, or -1 if it has no valid date."""
        if self._date_column is None:
            return 0
        cell = cells[self._date_column]
        if cell not in self._day_numbers:
            readings = day_readings(text := clean_cell(cell))
            self._day_numbers[cell] = self._days[readings] if any(readings) else -1
            if any(readings):
                self.dates.setdefault(text, number)
        return self._day_numbers[cell]

    def _with_days(self, rows: Iterable[DataRow]) -> Iterator[tuple[int, list[str]]]:
        """Yield each row with its day. A total often has no date, so it gets the one above."""
        previous, known, column = 0, self._day_numbers, self._date_column
        for number, cells, _ in rows:
            day = 0 if column is None else known.get(cells[column])
            day = self._day(cells, number) if day is None else day
            previous = previous if day < 0 else day
            yield previous, cells

    def _scan(self, rows: Iterable[DataRow]) -> dict[int, list[list[str]]]:
        sample: dict[int, list[list[str]]] = defaultdict(list)
        hashes: dict[int, dict[int, int]] = defaultdict(dict)
        header, hospital_of = self._header, self._subjects.hospital
        unread = itemgetter(*header.unread) if header.unread and header.mapping.kind else None
        for day, cells in self._with_days(rows):
            self.size += 1
            subject, hospital = hospital_of(cells)
            if subject.label is not Label.HOSPITAL:
                self._first_days.setdefault(subject, day)
            if header.sum_over and (ward := self._subjects.part(cells)).label > Label.PLAIN:
                self._first_days.setdefault(ward, day)
            if day < _FIRST_DAYS:
                self._keep(sample[day], cells)
            if unread and hashes[hospital].setdefault(day, own := hash(unread(cells))) != own:
                self.repeated.add((day, hospital))
        return sample

    def _collect(self, rows: Iterable[DataRow], days: Container[int]) -> dict[int, list[list[str]]]:
        sample: dict[int, list[list[str]]] = defaultdict(list)
        for day, cells in self._with_days(rows):
            if day in days:
                self._keep(sample[day], cells)
        return sample

    def _keep(self, sample: list[list[str]], cells: list[str]) -> None:
        """Add a row to a day's sample, with only the cells that tell whether it is a total."""
        if len(sample) < _MAX_ROWS_A_DAY:
            sample.append(kept := [""] * len(cells))
            for index in self._sampled_columns:
                kept[index] = cells[index][:_MAX_TEXT]

    def _samples(self, days: Iterable[list[list[str]]]) -> Iterator[list[SampleRow]]:
        """Yield the hospitals of each day, and, if they are added up, each hospital's parts."""
        header, subjects = self._header, self._subjects
        figures = header.figure_columns
        grouping = [*self._group_columns, *header.hospital_columns]

        def sample_row(subject: Subject, cells: Sequence[str], columns: Sequence[int]) -> SampleRow:
            values = [self._figures[cells[index]] for index in figures]
            return SampleRow(subject, values, [cells[i].strip().casefold() for i in columns])

        for rows in days if figures else ():
            by_hospital: dict[Hashable, list[list[str]]] = defaultdict(list)
            for position, cells in enumerate(rows):
                subject = subjects.hospital(cells)[0]
                is_one = subject.text and subject.label is not Label.TOTAL
                by_hospital[subject if is_one or header.sum_over else position].append(cells)
            hospitals = []
            for own in by_hospital.values():
                row = sample_row(subjects.hospital(own[0])[0], own[-1], grouping)
                if header.sum_over:
                    parts = [sample_row(subjects.part(c), c, self._group_columns) for c in own]
                    yield parts
                    row = SampleRow(row.subject, _column_sums(parts), row.groups)
                hospitals.append(row)
            yield hospitals


def _column_sums(parts: Sequence[SampleRow]) -> list[Number | None]:
    counted = [part for part in parts if not part.is_labelled] or parts[:1]
    columns = zip(*(part.figures for part in counted), strict=True)
    return [sum(filter(None, figures)) for figures in columns]
