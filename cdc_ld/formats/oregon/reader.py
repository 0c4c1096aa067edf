"""Reads a bed extract as one census for each hospital and time in it.

A census with an invalid row is rejected whole, because its counts would be too low.
"""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import datetime
from itertools import combinations, islice

from cdc_ld.formats.oregon import columns as c
from cdc_ld.formats.oregon.counting import StaffingError, count_beds
from cdc_ld.formats.oregon.facts import filled_columns, known_facts
from cdc_ld.formats.oregon.local import LOCAL_FILE, load_rules
from cdc_ld.formats.oregon.rows import BedReader, BedRow, CensusRows, ProblemCollector
from cdc_ld.formats.oregon.words import cell_key, parse_boolean, word_key
from cdc_ld.formats.table.cells import Absent, CellReader, clean_cell
from cdc_ld.formats.table.date_order import detect_date_order
from cdc_ld.formats.table.sheet import Sheet
from cdc_ld.kinds.census.terms import CENSUS_DAY
from cdc_ld.model.advice import option
from cdc_ld.model.dates import parse_instant
from cdc_ld.model.entry import DateOrder, Entry, Layout, ReadOptions
from cdc_ld.model.errors import UnreadableError
from cdc_ld.model.hospital import Hospital
from cdc_ld.model.identifiers import LOCAL, NHSN, Identifier, name_identifier, parse_identifier
from cdc_ld.model.problems import Problem, SourceLocation, quoted

# Entries get no header and no cells, so that no rejects file or page can show a patient's row.
_LAYOUT = Layout(columns={CENSUS_DAY.name: c.TIME})
_NOTE = re.compile(r"(?!.*\b(true|false|regular)\b)[^\W\d]{2}.* .*", re.IGNORECASE)

_Table = tuple[Sheet, c.Columns]


def read_extract(sheets: Sequence[Sheet], options: ReadOptions) -> Iterator[Entry | Problem]:
    """Yield an entry for each census in the sheets of one file, and warnings about the file."""
    file = sheets[0].location.file
    found = [(sheet, c.find_columns(sheet)) for sheet in sheets]
    tables = [(sheet, columns) for sheet, columns in found if columns]
    if not tables:
        needed = ", ".join(c.REQUIRED)
        raise UnreadableError(
            file, "missing-header", f"a bed extract needs a header row, with {needed}."
        )
    for sheet, columns in found:
        yield from sheet.notes
        if columns:
            yield from _header_warnings(sheet, columns, options)
        elif any(_may_be_a_bed(cells) for _, cells in sheet.rows()):
            raise UnreadableError(
                file, "missing-header", f"{sheet.location.part} has rows of beds, and no header."
            )
        else:
            yield sheet.location.warning("skipped-sheet", "it is no bed extract, so it is skipped.")
    times = {
        row[c.TIME]: location.row or 0
        for table in tables
        for location, row in _rows(table, ProblemCollector())
        if parse_boolean(row[c.ACTIVE]) is not None  # else its cells may be misaligned
    }
    dates = {clean_cell(text): row for text, row in times.items() if _is_time(clean_cell(text))}
    order, notes = detect_date_order(dates, sheets[0], options.date_order)
    yield from notes
    extract = _ExtractReader(options, order)
    for table in tables:
        extract.read(table)
    yield from extract.entries(SourceLocation(file))


def _may_be_a_bed(cells: Sequence[str]) -> bool:
    return sum(parse_boolean(cell) is not None for cell in cells) > 2 and any(map(_is_time, cells))


def _is_time(text: str) -> bool:
    for order in ("mdy", "dmy"):
        try:
            return bool(parse_instant(text, order))
        except ValueError:
            continue
    return False


def _header_warnings(sheet: Sheet, columns: c.Columns, options: ReadOptions) -> Iterator[Problem]:
    location = replace(sheet.location, row=columns.row)
    if not (options.hospital or columns.indexes.keys() & {c.FACILITY, c.FACILITY_ID}):
        raise UnreadableError(
            location.file,
            "unknown-hospital",
            f"the file does not say which hospital it is about. Add a column {c.FACILITY_ID}, or "
            f"name the hospital with {option('hospital', 'ID')}.",
        )
    if any(_may_be_a_bed(cells) for _, cells in islice(sheet.rows(), columns.row)):
        reason = "there are beds above the header, or in it. Put the header first, on its own row."
        raise UnreadableError(location.file, "misplaced-header", reason, location.row)
    for letters in columns.unknown:
        yield location.warning("unknown-column", f"column {letters} is unknown, so it is not read.")
    for name, figures in {c.COVID: "COVID-19 figures", c.ADMIT_DATE: "admissions"}.items():
        if name not in columns.indexes:
            yield location.warning(
                "missing-column", f"there is no column {name}, so no {figures} are published."
            )


def _rows(table: _Table, collector: ProblemCollector) -> Iterator[tuple[SourceLocation, BedRow]]:
    """Yield each row of a bed, with its location. Notes and ragged rows go to `collector`."""
    sheet, columns = table
    width, indexes = len(columns.keys), columns.indexes
    needed = 1 + max(indexes[name] for name in c.REQUIRED)
    cut_short = None
    for number, cells in islice(sheet.rows(), columns.row, None):
        filled = [cell for cell in cells if cell.strip()]
        if not filled:
            continue
        location, length, cut_short = (
            SourceLocation(sheet.location.file, number, sheet.location.part),
            len(cells),
            None,
        )
        if cell_key(filled[0]) in columns.keys and c.header_keys(cells) == columns.keys:
            continue  # a repeated header, from files that were concatenated
        if len(filled) == 1 and _NOTE.fullmatch(clean_cell(filled[0])):
            collector.warning(
                location, "skipped-row", "the row is skipped: it is a note, with no bed."
            )
            continue
        cells += [""] * (width - length)
        row = {name: cells[index] for name, index in indexes.items()}
        # Some programs leave out an empty bed's last cells, which are blank.
        is_short = length < needed or (
            length < width and parse_boolean(row[c.OCCUPIED]) is not False
        )
        if sheet.delimiter and (is_short or any(cell.strip() for cell in cells[width:])):
            collector.error(
                location,
                "ragged-row",
                f"the row has {length} cells and the header {width}. Look for a file that is cut "
                f"short, or a {quoted(sheet.delimiter)} in a cell with no quotation marks.",
            )
            continue
        cut_short = location if length < width and sheet.ends_in_mid_line else None
        yield location, row
    if cut_short:
        collector.error(
            cut_short, "ragged-row", "the file ends in the middle of this row. It looks cut short."
        )


class _ExtractReader:
    """Groups the rows of one file by hospital and time, and makes an entry of each group."""

    def __init__(self, options: ReadOptions, order: DateOrder) -> None:
        self._options = options
        self._rules = load_rules(options.site_mappings)
        self._beds = BedReader(self._rules, order)
        self._times = CellReader(lambda text: parse_instant(text, order).replace(microsecond=0))
        self._ids = CellReader(_identifier)
        self._names = CellReader(str)
        self._censuses: dict[tuple[str, datetime], CensusRows] = {}
        self._filled: dict[str, set[str]] = defaultdict(set)
        """For each hospital, the optional columns in which it has a cell that is not blank."""
        self._collector = ProblemCollector()
        """Problems in rows whose census is uncertain. An error here rejects every census."""

    def read(self, table: _Table) -> None:
        """Add each row of one sheet to its census."""
        for location, row in _rows(table, self._collector):
            if location.row and location.row % 1000 == 0:
                self._options.progress(f"Checking {location.file}", location.row, None)
            if census := self._census_for(location, row):
                self._check_duplicate_bed(census, location, row)
                self._beds.add(census, location, row)

    def _census_for(self, location: SourceLocation, row: BedRow) -> CensusRows | None:
        """Return the census of a row's hospital and time, or None if either is unreadable."""
        column = c.TIME
        try:
            if (written := self._times[row[column]]) is Absent.BLANK:
                raise ValueError
            column = c.FACILITY
            name = self._names[row.get(column, "")]
            name = "" if name is Absent.BLANK else name
            column = c.FACILITY_ID if c.FACILITY_ID in row else c.FACILITY
            hospital = self._hospital(row, name)
            column, rules = c.TIME, self._rules.for_hospital(hospital)
            instant = rules.local_time(written)
        except (ValueError, OverflowError):
            like = " Write it like 2020-05-29T14:00:00." if column == c.TIME else ""
            self._collector.error(
                location, "invalid-value", f"{column} is blank or cannot be read.{like}", column
            )
            return None
        census = self._censuses.get((hospital.slug, instant))
        if census is None:
            census = CensusRows(location, hospital, name, instant, rules, set(row))
            self._censuses[hospital.slug, instant] = census
        elif name != census.name and word_key(name) != word_key(census.name):
            message = f"{c.FACILITY} is not as in row {census.location.row}, which has the same id."
            self._collector.error(location, "hospital-details-differ", message, c.FACILITY)
        census.columns.intersection_update(row)
        self._filled[hospital.slug].update(filled_columns(row))
        return census

    def _hospital(self, row: BedRow, name: str) -> Identifier:
        stated = self._ids[row.get(c.FACILITY_ID, "")]
        if isinstance(stated, Identifier):
            return stated
        if self._options.hospital:
            return self._options.hospital
        if c.FACILITY_ID in row or not name:
            raise ValueError
        return name_identifier(name)

    def _check_duplicate_bed(
        self, census: CensusRows, location: SourceLocation, row: BedRow
    ) -> None:
        unit, room, bed = (row.get(name, "").strip().casefold() for name in (c.UNIT, c.ROOM, c.BED))
        if not (room or bed):
            return
        first = census.bed_locations.setdefault(hash((unit, room, bed)), location)
        if bed and first is not location:
            message = "an earlier row has the same unit, room and bed at this time. Keep one."
            self._collector.error(location, "duplicate-bed", message, c.BED)

    def _check_split_censuses(self) -> None:
        """Record an error if a wrong time or id seems to have split one census in two.

        The sign is two censuses with no bed in common, which have either the same hospital or the
        same name and time.
        """
        alike: dict[object, dict[frozenset[int], CensusRows]] = defaultdict(dict)
        for census in self._censuses.values():
            # A census with no bed labels is treated as having no bed in common with any other.
            labels = frozenset(census.bed_locations or [id(census)])
            alike[c.TIME, census.hospital.slug].setdefault(labels, census)
            alike[c.FACILITY_ID, word_key(census.name), census.instant].setdefault(labels, census)
        for key, censuses in alike.items():
            assert isinstance(key, tuple)
            pairs = combinations(sorted(censuses, key=len), 2)
            if apart := next((pair for pair in pairs if pair[0].isdisjoint(pair[1])), None):
                part, rest = (censuses[labels].location for labels in apart)
                advice = (
                    "Give all of a census's rows one time, or put each census in a file of its own."
                    if key[0] == c.TIME
                    else f"If these are two hospitals, give each its own {c.FACILITY}."
                )
                message = f"{key[0]} is not as in row {rest.row}, so a census is split. {advice}"
                self._collector.error(part, "incomplete-census", message, key[0])

    def entries(self, file: SourceLocation) -> Iterator[Entry | Problem]:
        """Yield the file's warnings and an entry for each census.

        If an error could affect any census, yield only one rejected entry for the whole file.
        """
        self._check_split_censuses()
        common = self._collector.problems()
        if not (self._censuses or _has_error(common)):
            raise UnreadableError(file.file, "no-data", "there is a header, and no row below it.")
        if _has_error(common):
            own = [p for census in self._censuses.values() for p in census.collector.problems()]
            yield _refused(file, common + own, "no census of this file is published")
            return
        yield from common
        for census in self._censuses.values():
            yield _entry(census, self._filled[census.hospital.slug])


def _identifier(text: str) -> Identifier:
    """Return a FacilityID as an identifier.

    Oregon has its own facility numbers, so a numeric id is local and not an NHSN OrgID.
    """
    identifier = parse_identifier(text)
    return Identifier(LOCAL, identifier.value) if identifier.scheme == NHSN else identifier


def _has_error(problems: Sequence[Problem]) -> bool:
    return any(problem.severity == "error" for problem in problems)


def _refused(location: SourceLocation, problems: list[Problem], outcome: str) -> Entry:
    """Return the entry for a rejected census or file.

    It names no hospital, because in a misaligned row that cell could hold a patient's data.
    """
    note = location.warning(
        "incomplete-census", f"{outcome}, because a bed that is left out would make it too small."
    )
    return Entry(location, None, None, [*problems, note], _LAYOUT)


def _entry(census: CensusRows, filled: set[str]) -> Entry:
    location, collector, staffed = census.location, census.collector, census.rules.staffed
    if _has_error(problems := collector.problems()):
        return _refused(location, problems, "the census that starts here is not published")
    for unit in (unit for unit in staffed if word_key(unit) not in census.units):
        collector.warning(
            location,
            "staffing-mismatch",
            f"no bed is in the unit {quoted(unit)}, which {LOCAL_FILE} staffs.",
        )
    try:
        report = count_beds(census.instant, census.beds, staffed, known_facts(census, filled))
    except StaffingError as error:
        return Entry(
            location, None, None, [location.error("staffing-mismatch", str(error))], _LAYOUT
        )
    hospital = Hospital((census.hospital,), name=census.name or None)
    return Entry(location, hospital, report, collector.problems(), _LAYOUT)
