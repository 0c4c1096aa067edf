"""Reads the rows of one table as entries: rearranges them, skips totals, and adds up parts."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, closing
from dataclasses import replace

from cdc_ld.formats.table.body import Body, DataRow
from cdc_ld.formats.table.header import header_warnings, refuse_duplicates
from cdc_ld.formats.table.header_search import SourceTable
from cdc_ld.formats.table.mapping import ID_FIELD
from cdc_ld.formats.table.names import REASON_COLUMN
from cdc_ld.formats.table.notes import texts_of
from cdc_ld.formats.table.outline import Outline
from cdc_ld.formats.table.partial_names import check_partial_names
from cdc_ld.formats.table.pivot import Pivot
from cdc_ld.formats.table.repeats import Repeats
from cdc_ld.formats.table.row_warnings import RowWarnings
from cdc_ld.formats.table.rows import RowReader
from cdc_ld.formats.table.spool import Spool, grouped
from cdc_ld.formats.table.sums import Adder
from cdc_ld.formats.table.survey import Survey
from cdc_ld.formats.table.totals.labels import Label, is_total
from cdc_ld.formats.table.totals.subjects import Subject, Subjects
from cdc_ld.formats.table.totals.verdicts import Verdict
from cdc_ld.model.advice import option
from cdc_ld.model.entry import DateOrder, Entry, ReadOptions
from cdc_ld.model.errors import UnreadableError
from cdc_ld.model.problems import Problem, SourceLocation, printable, quoted

_TOTAL = "it is a total, not a hospital"


def read_table(
    table: SourceTable, outline: Outline, options: ReadOptions, order: DateOrder, date: str | None
) -> Iterator[Entry | Problem]:
    """Yield a table's entries and warnings. `date` is for a table whose rows have none."""
    header, pivot = table.flat, table.pivot
    refuse_duplicates(header, has_letters=pivot is None)
    yield from check_partial_names(table)
    yield from header_warnings(header, pivot.first_measure if pivot else None)
    reader = RowReader(header, order, table.sheet.delimiter or ",", options, date)
    yield from reader.hospitals.warnings()
    warnings, subjects = RowWarnings(table.sheet.location), Subjects(header, options)
    rows = Body(table, outline, warnings).rows
    with ExitStack() as stack:
        if pivot:
            rearranged = Pivot(header, pivot, subjects, order, warnings).rows(rows())
            rows = stack.enter_context(closing(Spool(rearranged))).__iter__
        survey = Survey(header, rows, subjects, order)
        if pivot and not survey.size:
            yield table.sheet.location.warning("no-data", "every value is blank.")
        yield from _Entries(table, reader, subjects, survey, warnings).read(rows, options)
    yield from warnings.problems()


class _Entries:
    """Turns the rows of a surveyed table into entries."""

    def __init__(
        self,
        table: SourceTable,
        reader: RowReader,
        subjects: Subjects,
        survey: Survey,
        warnings: RowWarnings,
    ) -> None:
        self._header = header = table.flat
        self._reader = reader
        self._subjects = subjects
        self._survey = survey
        self._warnings = warnings
        self._repeats = Repeats(header, warnings)
        self._reasons = header.names.index(REASON_COLUMN) if REASON_COLUMN in header.names else None

    def read(self, rows: Callable[[], Iterable[DataRow]], options: ReadOptions) -> Iterator[Entry]:
        """Yield the entries, with the rows of each hospital and day added up or compared."""
        key, repeated = self._survey.key, self._survey.repeated
        counted = self._with_progress(rows(), options)
        if self._header.sum_over:
            yield from self._added_up(grouped((*key(row[1]), row) for row in counted))
        elif repeated:
            yield from self._entries(row for row in counted if key(row[1]) not in repeated)
            for own in grouped((*k, row) for row in rows() if (k := key(row[1])) in repeated):
                yield from self._repeats.checked(list(self._entries(own)))
        else:
            yield from self._entries(counted)

    def _with_progress(self, rows: Iterable[DataRow], options: ReadOptions) -> Iterator[DataRow]:
        step, size = f"Checking {self._header.location.file}", self._survey.size
        for done, row in enumerate(rows, 1):
            if done % 1000 == 0 or done == size:
                options.progress(step, done, size)
            yield row

    def _added_up(self, groups: Iterable[list[DataRow]]) -> Iterator[Entry]:
        adder = Adder(self._header, self._is_part_total, self._warnings)
        for rows in groups:
            entries = list(self._entries(rows))
            _refuse_unplaced(entries)
            for entry in filter(adder.is_added, entries) if len(entries) > 1 else ():
                self._add_doubt(entry, self._subjects.part(entry.cells))
            if entries and (total := adder.add_up(entries)):
                yield total
        adder.finish()

    def _entries(self, rows: Iterable[DataRow]) -> Iterator[Entry]:
        file, sheet = self._header.location.file, self._header.location.part
        hospital_of, verdicts = self._subjects.hospital, self._survey.verdicts
        for number, cells, origin in rows:
            subject = hospital_of(cells)[0]
            if subject.label is Label.TOTAL or verdicts.get(subject) is Verdict.TOTAL:
                self._skip_total(number, subject, origin[0] if origin else None)
                continue
            if origin:
                part = ", ".join(filter(None, (sheet, origin[0]))) or None
                location = SourceLocation(file, number, part, origin[1])
            else:
                location = SourceLocation(file, number, sheet)
            entry = self._reader.read(location, cells)
            if (entry.report is None or entry.hospital is None) and self._is_no_data(entry):
                continue
            if origin and origin[2]:  # its other problems would mislead
                entry = replace(entry, report=None, problems=[location.error(*origin[2][0])])
            elif verdicts or self._reasons:
                self._add_doubt(entry, subject)
            if self._repeats.part_columns:
                entry.parts = self._repeats.parts_of(cells)
            yield entry

    def _skip_total(self, number: int, subject: Subject, column: str | None) -> None:
        if column and self._header.mapping.shape.across in (ID_FIELD, "facilityName"):
            note = f"{column} ({quoted(subject.text)}) is skipped: {_TOTAL}"
            self._warnings.add(self._header.location.row or 1, "skipped-row", note)
        else:
            named = f" ({quoted(subject.text)})" if subject.text else ""
            self._warnings.skip(number, _TOTAL + named)

    def _is_part_total(self, entry: Entry) -> bool:
        part = self._subjects.part(entry.cells)
        return part.label is Label.TOTAL or self._survey.verdicts.get(part) is Verdict.TOTAL

    def _add_doubt(self, entry: Entry, subject: Subject) -> None:
        verdict, name = self._survey.verdicts.get(subject), quoted(subject.text)
        if self._reasons:  # a rejects file lacks the rows that were added up
            reason = entry.cells[self._reasons]
            verdict = next((v for v in Verdict if f"{name} {v.value}" in reason), verdict)
        if subject.is_confirmed or verdict in (None, Verdict.TOTAL):
            return
        total, not_total = (option(o, printable(subject.text)) for o in ("total", "not-total"))
        if verdict.is_refusal:
            advice = f"If it is a total, use {total}. If it is not, use {not_total}."
            message = f"{name} {verdict.value}. {advice}"
            doubt = entry.location.error("possible-total", message, value=subject.text)
            entry.problems = [*entry.problems, doubt]
        else:
            note = f"{name} {verdict.value}. It is published. If it is a total, use {total}"
            self._warnings.add(entry.location.row or 0, "possible-total", note, subject.text)

    def _is_no_data(self, entry: Entry) -> bool:
        """Return whether an incomplete row is only a total or a note, and warn if it is."""
        if not entry.problems and entry.hospital and entry.hospital.details:
            return False
        texts = texts_of(list(entry.cells[: len(self._header.names)]))
        # A hospital's row with a mistyped date stays an error, even if one of its cells is "All".
        is_labelled = any(not p.value or is_total(p.value) for p in entry.problems)
        if self._header.sum_over and entry.hospital:
            is_labelled &= self._is_part_total(entry)
        if is_labelled and any(map(is_total, texts)):
            self._warnings.skip(entry.location.row or 0, _TOTAL)
        elif len(texts) == 1 and " " in texts[0] and any(map(str.isalpha, texts[0])):
            self._warnings.skip(entry.location.row or 0, "it is a note, with no figures")
        else:
            return False
        return True


def _refuse_unplaced(entries: Iterable[Entry]) -> None:
    """Raise `UnreadableError` if a row that is to be added up has no hospital or no day."""
    for entry in entries:
        if entry.report is None or entry.hospital is None:
            error = next(problem for problem in entry.problems if problem.severity == "error")
            cause = error.message.removeprefix(f"{entry.location.part}: ")
            reason = f"{cause} Without this row, the sum that it belongs to would be too small."
            raise UnreadableError(error.file, error.code, reason, error.row)
