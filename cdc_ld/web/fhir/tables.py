"""Turns the table of a $report-csv into an input for `publish`."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import islice

from cdc_ld.files import sha256_of
from cdc_ld.formats.fhir import report_tables as layout
from cdc_ld.formats.fhir.report_tables import END, PERIOD, START, SUBJECT, Cells, ReportTableError
from cdc_ld.formats.table.delimited import delimited_sheet
from cdc_ld.formats.table.names import header_names
from cdc_ld.formats.table.reader import read_rows
from cdc_ld.formats.table.sheet import Row
from cdc_ld.kinds.daily.report import DailyRecord
from cdc_ld.kinds.daily.terms import COLLECTION_DATE, FACILITY_ID
from cdc_ld.kinds.measure.codes import CDC_MEASURE, MEASURES
from cdc_ld.kinds.measure.report import MeasureReport, as_measure_report
from cdc_ld.model.entry import Entry, InputFile, Limits, ReadOptions
from cdc_ld.model.hospital import Hospital
from cdc_ld.model.identifiers import Identifier, parse_identifier
from cdc_ld.model.problems import Problem, quoted
from cdc_ld.publish.inputs import Input, InputReports, input_reports
from cdc_ld.publish.outcomes import Outcome
from cdc_ld.publish.spool import Item
from cdc_ld.web.fhir.hospital_search import identifier_test, reference_test


def subject_identifier(text: str, hospitals: Sequence[Hospital]) -> Identifier:
    """Return the identifier of the hospital that a `subject` value names.

    `Location/id` and `system|value` must name a hospital that the site has. Any other text is read
    as an id, as in an import, and may be new.
    """
    is_token = "|" in text
    if is_token or "Location/" in text:
        test = identifier_test(text) if is_token else reference_test("Location", text)
        found = list(filter(test, hospitals))
        if len(found) != 1:
            raise ReportTableError(
                f"the subject {quoted(text)} is not one hospital of this site. For a new "
                "hospital, give its id alone, such as 12345 or ccn-330101."
            )
        return found[0].identifiers[0]
    try:
        return parse_identifier(text)
    except ValueError as error:
        raise ReportTableError(
            f"the subject {quoted(text)} is no hospital's id: {error}."
        ) from None


@dataclass(frozen=True, slots=True)
class UploadedTable:
    """The table of a $report-csv. Its methods read it, so they run in a worker process."""

    file: InputFile
    measure: str
    names: Mapping[str, str]
    """The columns' names, by their codes."""
    given: Mapping[str, str]
    """The request's parameters."""
    hospitals: Sequence[Hospital]
    """The site's hospitals, which a subject may refer to."""

    def as_input(self, options: ReadOptions) -> tuple[Input, ReadOptions]:
        """Return what to publish for the table, and the options to read it with."""
        codes, _ = self._open(options.limits)
        is_template = _is_dated(codes) and not self.names and not set(codes) & set(layout.KEYS)
        if self.measure == CDC_MEASURE and is_template:
            return self.file, replace(options, format="cdc-csv")  # CDC's own template
        read = self.read_records if self.measure == CDC_MEASURE else self.read_reports
        return InputReports(self.file.name, sha256_of(self.file.path), read), options

    def read_records(self, options: ReadOptions) -> Iterator[Entry | Problem]:
        """Yield the entries in a table of CDC's measure."""
        codes, coded = self._open(options.limits)
        return read_rows(
            self.file.name, lambda: _cdc_rows(codes, coded(), self.given, self.hospitals), options
        )

    def read_reports(self, options: ReadOptions) -> Iterable[Item]:
        """Yield the entries in a table of the computable measure."""
        _, coded = self._open(options.limits)
        filled = ((number, cells) for number, cells in coded() if any(cells.values()))
        found = layout.computable_reports(filled, {**self.given, SUBJECT: ""})
        reports = [(_hospital(text, self.hospitals, options), report) for text, report in found]
        if not reports:
            raise ReportTableError("the table has no rows under its header, so there is no report.")
        return input_reports(self.file.name, reports, sha256_of(self.file.path)).read(options)

    def _open(self, limits: Limits) -> tuple[list[str], Callable[[], Iterator[tuple[int, Cells]]]]:
        """Return the columns' codes, and a function that yields the rows under the header."""
        sheet = delimited_sheet(self.file, limits)
        codes = _codes(header_names(next(sheet.rows(), (0, []))[1]), self.names)
        return codes, lambda: (_coded(*row, codes) for row in islice(sheet.rows(), 1, None))


def _is_dated(codes: list[str]) -> bool:
    return COLLECTION_DATE.name.lower() in (code.lower() for code in codes)


def _codes(header: tuple[str, ...], names: Mapping[str, str]) -> list[str]:
    """Return each column's code. If there is a map, a column that it does not name gets ""."""
    if missing := [name for name in names.values() if name not in header]:
        raise ReportTableError(f"map names the column {quoted(missing[0])}, which the table lacks.")
    by_name = {name: code for code, name in names.items()}
    codes = [by_name.get(name, "") if names else layout.known_code(name) for name in header]
    if twice := next((code for code in codes if code and codes.count(code) > 1), None):
        raise ReportTableError(f"the table has two columns for {quoted(twice)}. Keep one.")
    return codes


def _coded(number: int, cells: list[str], codes: list[str]) -> tuple[int, Cells]:
    if any(cell.strip() for cell in cells[len(codes) :]):
        raise ReportTableError(f"row {number}: there are more cells than columns. Quote any comma.")
    if any(cells) and len(cells) < len(codes):
        raise ReportTableError(
            f"row {number}: there are fewer cells than columns. Is it cut short?"
        )
    return number, {code: cell.strip() for code, cell in zip(codes, cells, strict=False) if code}


def _hospital(subject: str, hospitals: Sequence[Hospital], options: ReadOptions) -> Hospital:
    own = subject_identifier(subject, hospitals) if subject else options.hospital
    if own is None:
        raise ReportTableError(
            "a row names no hospital. Add a subject column, or a subject parameter."
        )
    return Hospital((own,))


def _cdc_rows(
    codes: list[str],
    rows: Iterable[tuple[int, Cells]],
    given: Mapping[str, str],
    hospitals: Sequence[Hospital],
) -> Iterator[Row]:
    """Yield the table in NHSN's layout, row for row, so that problems keep their row numbers."""
    is_dated = _is_dated(codes)
    kept = [code for code in codes if code not in ("", *layout.KEYS, *MEASURES[CDC_MEASURE])]
    header = [*kept, *[FACILITY_ID.name] * (SUBJECT in codes)]
    header += [] if is_dated else [COLLECTION_DATE.name]

    def line(cells: Cells) -> Iterator[str]:
        if cells.get(layout.STRATIFIER) or cells.get(layout.STRATUM):
            raise ReportTableError("CDC's measure has no strata. Send the totals alone.")
        yield from ("suppressed" if cells[code] == layout.MASKED else cells[code] for code in kept)
        if SUBJECT in cells:
            yield cells[SUBJECT] and subject_identifier(cells[SUBJECT], hospitals).text
        if not is_dated:
            period = MeasureReport(*layout.row_period(cells, given), ())
            if not period.is_one_day:
                raise ReportTableError(
                    "a report of CDC's measure covers one day, and this does not."
                )
            yield period.day.isoformat()

    yield 1, header
    for number, cells in rows:
        try:
            yield number, list(line(cells)) if any(cells.values()) else []
        except ReportTableError as error:
            raise ReportTableError(f"row {number}: {error}") from None


def period_check(given: Mapping[str, str]) -> Callable[[Outcome], None]:
    """Return a function that refuses a report outside the period that the request gives."""
    if not {START, END, PERIOD} & given.keys():
        return lambda outcome: None
    start, end = (moment.replace(tzinfo=None) for moment in layout.row_period({}, given))

    def check(outcome: Outcome) -> None:
        assert isinstance(outcome.entry.report, DailyRecord | MeasureReport)
        report = as_measure_report(outcome.entry.report)
        if report.start.replace(tzinfo=None) >= end or report.end.replace(tzinfo=None) <= start:
            raise ReportTableError(
                f"{outcome.entry.location}: {report.day} is outside period-start and period-end."
            )

    return check
