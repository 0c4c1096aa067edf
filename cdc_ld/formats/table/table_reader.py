"""Reads the rows of one table as entries: rearranges them, skips totals, and adds up parts."""

from collections.abc import Iterable, Iterator
from contextlib import ExitStack, closing
from dataclasses import replace

from cdc_ld.formats.table.body import Body, DataRow, RowWarnings
from cdc_ld.formats.table.cells import clean_cell
from cdc_ld.formats.table.header import header_warnings, refuse_duplicates
from cdc_ld.formats.table.header_search import SourceTable
from cdc_ld.formats.table.mapping import ID_FIELD
from cdc_ld.formats.table.pivot import Pivot
from cdc_ld.formats.table.repeats import refuse_parts
from cdc_ld.formats.table.rows import RowReader
from cdc_ld.formats.table.spool import Spool, grouped
from cdc_ld.formats.table.subjects import Subjects
from cdc_ld.formats.table.sums import Adder
from cdc_ld.formats.table.survey import Survey
from cdc_ld.formats.table.total_labels import Label, is_total
from cdc_ld.formats.table.totals import Subject, Verdict
from cdc_ld.model.advice import option
from cdc_ld.model.entry import DateOrder, Entry, ReadOptions
from cdc_ld.model.errors import UnreadableError
from cdc_ld.model.problems import Problem, SourceLocation, printable, quoted

_TOTAL = "it is a total, not a hospital"
_DOUBTS = {
    Verdict.UNSURE_LABEL: "is labelled like a total, but its figures are not the sum of other rows",
    Verdict.UNSURE_FIGURES: "may be a total, because its figures are the sum of other rows",
}


class TableReader:
    """Reads one table. Its temporary files last as long as `stack`."""

    def __init__(self, table: SourceTable, options: ReadOptions, stack: ExitStack) -> None:
        refuse_duplicates(table.flat, has_letters=table.pivot is None)
        self.table = table
        self._header = table.flat
        self._options = options
        self._warnings = RowWarnings(table.sheet.location)
        self._body = Body(table, self._warnings)
        self._rows = self._body.rows
        if table.pivot:
            for _ in self._body.rows():  # the second pass knows the widths of all rows
                pass
            rows = Pivot(table, table.pivot, self._warnings).rows(self._body.rows())
            self._rows = stack.enter_context(closing(Spool(rows))).__iter__
        self._subjects = Subjects(table.flat, options.totals, options.not_totals)
        self.survey = Survey(table.flat, self._rows, self._subjects)

    @property
    def is_empty(self) -> bool:
        """Return whether there is nothing under the header."""
        return not self.survey.size if self.table.pivot else self._body.is_empty

    def read(self, order: DateOrder, date: str | None) -> Iterator[Entry | Problem]:
        """Yield the entries and the warnings. `date` is for a table whose rows have none."""
        table, header = self.table, self._header
        yield from header_warnings(header, table.pivot.first_measure if table.pivot else None)
        reader = RowReader(header, order, table.sheet.delimiter or ",", self._options, date)
        yield from reader.hospitals.warnings()
        adder = Adder(header, self._is_part_total, self._warnings) if header.sum_over else None
        if adder or self.survey.repeated:
            yield from self._regrouped(reader, adder)
        else:
            yield from self._entries(reader, self._with_progress())
        yield from self._warnings.problems()

    def _with_progress(self) -> Iterator[DataRow]:
        step, size = f"Checking {self._header.location.file}", self.survey.size
        for done, row in enumerate(self._rows(), 1):
            if done % 1000 == 0 or done == size:
                self._options.progress(step, done, size)
            yield row

    def _regrouped(self, reader: RowReader, adder: Adder | None) -> Iterator[Entry]:
        """Yield the entries, with the rows of each hospital and day added up or compared."""
        key, repeated = self.survey.key, self.survey.repeated
        if not adder:
            single = (row for row in self._with_progress() if key(row[1]) not in repeated)
            yield from self._entries(reader, single)
        keyed = ((*key(row[1]), row) for row in (self._with_progress() if adder else self._rows()))
        for rows in grouped(each for each in keyed if adder or each[:2] in repeated):
            entries = list(self._entries(reader, rows))
            if adder and entries:
                _refuse_unplaced(entries)
                yield adder.add_up(entries)
            else:
                refuse_parts(entries, self._header)
                yield from entries

    def _entries(self, reader: RowReader, rows: Iterable[DataRow]) -> Iterator[Entry]:
        file, sheet = self._header.location.file, self._header.location.part
        hospital_of, verdicts = self._subjects.hospital, self.survey.verdicts
        for number, cells, origin in rows:
            subject = hospital_of(cells)[0]
            if subject.label is Label.TOTAL or (
                verdicts and verdicts.get(subject) is Verdict.TOTAL
            ):
                self._skip_total(number, subject, origin[0] if origin else None)
                continue
            if origin:
                part = ", ".join(filter(None, (sheet, origin[0]))) or None
                location = SourceLocation(file, number, part, origin[1])
            else:
                location = SourceLocation(file, number, sheet)
            entry = reader.read(location, cells)
            if (entry.report is None or entry.hospital is None) and self._is_no_data(entry):
                continue
            if origin and origin[2]:  # its other problems would mislead
                entry = replace(entry, report=None, problems=[location.error(*origin[2][0])])
            elif verdicts:
                self._add_doubt(entry, subject)
                if self._header.sum_over:
                    self._add_doubt(entry, self._subjects.part(cells))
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
        return part.label is Label.TOTAL or self.survey.verdicts.get(part) is Verdict.TOTAL

    def _add_doubt(self, entry: Entry, subject: Subject) -> None:
        verdict, name = self.survey.verdicts.get(subject), quoted(subject.text)
        if subject in self._subjects.confirmed:
            return
        as_total, as_hospital = (option(o, printable(subject.text)) for o in ("total", "not-total"))
        if verdict is Verdict.CHANCE:
            self._warnings.add(
                entry.location.row or 0,
                "possible-total",
                f"the figures of {name} are the sum of the other rows. They are published. If "
                f"that row is a total, use {as_total}",
                subject.text,
            )
        elif verdict in _DOUBTS:
            message = (
                f"{name} {_DOUBTS[verdict]}. If it is a total, use {as_total}. If it is "
                f"not, use {as_hospital}."
            )
            doubt = entry.location.error("possible-total", message, value=subject.text)
            entry.problems = [*entry.problems, doubt]

    def _is_no_data(self, entry: Entry) -> bool:
        """Return whether an incomplete row is only a total or a note, and warn if it is."""
        if not entry.problems and entry.hospital and entry.hospital.details:
            return False
        cells = entry.cells[: len(self._header.names)]
        texts = list(dict.fromkeys(filter(None, map(clean_cell, cells))))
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
