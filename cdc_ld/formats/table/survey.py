"""A pass over a table's rows, to find its totals and its repeated hospital-days."""

from collections import defaultdict
from collections.abc import Callable, Container, Hashable, Iterable, Iterator, Sequence
from operator import itemgetter

from cdc_ld.formats.table.body import DataRow
from cdc_ld.formats.table.cells import Figures, clean_cell, looks_suppressed
from cdc_ld.formats.table.header import Header
from cdc_ld.formats.table.outline import NO_DAY, DayNumbers
from cdc_ld.formats.table.totals.labels import Label
from cdc_ld.formats.table.totals.subjects import Subject, Subjects
from cdc_ld.formats.table.totals.sum_search import WITHHELD, Number, SampleRow
from cdc_ld.formats.table.totals.verdicts import Verdict, judge
from cdc_ld.model.entry import DateOrder

# A total is a total on every day and in every column, so a sample is enough to judge it.
_FIRST_DAYS, _MAX_MORE_DAYS, _MAX_FIGURES = 3, 60, 4
_MAX_ROWS_A_DAY, _MAX_GROUP_COLUMNS, _MAX_TEXT = 50_000, 12, 300

_Rows = list[list[str]]


class Survey:
    """What the reader must know about a whole table before it reads any row."""

    def __init__(
        self,
        header: Header,
        rows: Callable[[], Iterable[DataRow]],
        subjects: Subjects,
        order: DateOrder,
    ) -> None:
        self.size = 0
        self.repeated: set[tuple[int, int]] = set()
        """The keys that several rows share, although they differ in a column that is not read."""
        self._header = header
        self._subjects = subjects
        self._date_column = header.date_column
        self._days = DayNumbers(order)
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
        } | judge(each for rows in sample.values() for each in self._samples(rows))

    def key(self, cells: list[str]) -> tuple[int, int]:
        """Return the numbers of a row's day and hospital."""
        day = 0 if self._date_column is None else self._days[cells[self._date_column]]
        return day, self._subjects.hospital(cells)[1]

    def _with_days(self, rows: Iterable[DataRow]) -> Iterator[tuple[int, list[str]]]:
        """Yield each row with its day. A total often has no date, so it gets the one above."""
        previous, days, column = 0, self._days, self._date_column
        for _, cells, _ in rows:
            if column is not None and (day := days[cells[column]]) != NO_DAY:
                previous = day
            yield previous, cells

    def _scan(self, rows: Iterable[DataRow]) -> dict[int, _Rows]:
        sample: dict[int, _Rows] = defaultdict(list)
        hashes: dict[int, dict[int, int]] = defaultdict(dict)
        header, hospital_of = self._header, self._subjects.hospital
        unread = itemgetter(*header.unread) if header.unread and header.mapping.kind else None
        for day, cells in self._with_days(rows):
            self.size += 1
            subject, hospital = hospital_of(cells)
            if subject.label is not Label.HOSPITAL:
                self._first_days.setdefault(subject, day)
            if header.sum_over:
                self._first_days.setdefault(self._subjects.part(cells), day)
            if day < _FIRST_DAYS:
                self._keep(sample[day], cells)
            if unread and hashes[hospital].setdefault(day, own := hash(unread(cells))) != own:
                self.repeated.add((day, hospital))
        return sample

    def _collect(self, rows: Iterable[DataRow], days: Container[int]) -> dict[int, _Rows]:
        sample: dict[int, _Rows] = defaultdict(list)
        for day, cells in self._with_days(rows):
            if day in days:
                self._keep(sample[day], cells)
        return sample

    def _keep(self, sample: _Rows, cells: list[str]) -> None:
        """Add a row to a day's sample, with only the cells that tell whether it is a total."""
        if len(sample) < _MAX_ROWS_A_DAY:
            sample.append(kept := [""] * len(cells))
            for index in self._sampled_columns:
                kept[index] = cells[index][:_MAX_TEXT]

    def _samples(self, rows: _Rows) -> Iterator[list[SampleRow]]:
        """Yield the hospitals of one day, and, if they are added up, each hospital's parts."""
        header, subjects = self._header, self._subjects
        columns = sorted(
            header.figure_columns,
            key=lambda index: sum(not self._figures[cells[index]] for cells in rows[:50]),
        )[:_MAX_FIGURES]
        grouping = [*self._group_columns, *header.hospital_columns]
        by_hospital: dict[Hashable, _Rows] = defaultdict(list)
        for position, cells in enumerate(rows if columns else ()):
            subject = subjects.hospital(cells)[0]
            is_one = subject.text and subject.label is not Label.TOTAL
            by_hospital[subject if is_one or header.sum_over else position].append(cells)
        hospitals = []
        for own in by_hospital.values():
            row = self._row(subjects.hospital(own[0])[0], own[-1], columns, grouping)
            if header.sum_over:
                parts = [self._row(subjects.part(c), c, columns, self._group_columns) for c in own]
                yield parts
                row = _added_up(row, parts)
            hospitals.append(row)
        if hospitals:
            yield hospitals

    def _row(
        self, subject: Subject, cells: list[str], columns: Sequence[int], grouping: Sequence[int]
    ) -> SampleRow:
        figures: list[Number] = []
        stated = []
        for position, index in enumerate(columns):
            figure = self._figures[cells[index]]
            if figure is None or figure < 0:
                text = clean_cell(cells[index])
                is_withheld = looks_suppressed(text) or text in self._header.mapping.suppressed
                figure = WITHHELD if is_withheld else 0
            else:
                stated.append(position)
            figures.append(figure)
        return SampleRow(subject, figures, stated, [cells[i].strip().casefold() for i in grouping])


def _added_up(hospital: SampleRow, parts: Sequence[SampleRow]) -> SampleRow:
    counted = [part for part in parts if not part.is_labelled] or parts[:1]
    columns = zip(*(part.figures for part in counted), strict=True)
    figures = [WITHHELD if WITHHELD in own else sum(own) for own in columns]
    stated = sorted({i for part in counted for i in part.stated if figures[i] != WITHHELD})
    return SampleRow(hospital.subject, figures, stated, hospital.groups)
