"""Reads a JSON list of records as a sheet. Row 1 has the keys, and each record is a row."""

import json
import re
from collections import Counter
from collections.abc import Iterator
from decimal import Decimal
from functools import partial
from typing import Any

from cdc_ld.formats.decoding import find_encoding, marked_encoding, opening_text
from cdc_ld.formats.guards import MAX_DEPTH, refuse_dense_json, too_deep
from cdc_ld.formats.table.delimited import encoding_notes
from cdc_ld.formats.table.json_layouts import AnswerError, Page, page_of
from cdc_ld.formats.table.sheet import Row, Sheet, cell_too_long, too_many_columns, unreadable
from cdc_ld.formats.table.workbooks.grid import is_sparse
from cdc_ld.formats.unpacking import too_large
from cdc_ld.model.entry import InputFile, Limits
from cdc_ld.model.errors import UnreadableError
from cdc_ld.model.problems import RECORDS, Problem, SourceLocation, counted, quoted

_OPENING = re.compile(r'(\[\s*)?\{\s*["}]|\[\s*(\]\s*$|\[\s*")')
_SOCRATA_OPENING = re.compile(r'\{\s*"meta"\s*:\s*\{\s*"view"')
_OTHER_FORMAT = re.compile(
    r'"(?:(?:(?:@|\\u0040)(?:context|graph|type|id)|https?:\\?/[^"\s]{1,200}|resourceType|fullUrl)"'
    r'\s*:|resource"\s*:\s*\{|coding"\s*:\s*\[|div"\s*:\s*"(?:<|\\u003[cC]))'
)
"""A key that only JSON-LD or FHIR has."""

_SPACE = re.compile(r"[\s\x1a]*")
_SOCRATA_PAGE = 1000


def is_json(file: InputFile) -> bool:
    """Return whether a file starts like JSON."""
    return bool(_OPENING.match(opening_text(file)))


def holds_records(file: InputFile) -> bool:
    """Return whether a file is plain JSON, with no sign of JSON-LD or FHIR anywhere in it."""
    if not is_json(file) or file.name.lower().removesuffix(".gz").endswith(".jsonld"):
        return False
    if _SOCRATA_OPENING.match(opening_text(file)):  # its description may have any keys
        return True
    with file.path.open("rb") as stream:
        encoding = marked_encoding(stream.read(200)) or "utf-8"
    with file.path.open(encoding=encoding, errors="replace") as text:
        window = ""
        for chunk in iter(partial(text.read, 1 << 20), ""):
            window = window[-300:] + chunk
            if _OTHER_FORMAT.search(window):
                return False
    return True


def json_sheet(file: InputFile, limits: Limits) -> Sheet:
    """Return the records of a JSON file, or of a file with one JSON document on each line."""
    if file.path.stat().st_size > limits.document_bytes:
        raise too_large(file.name, "the file is", limits.document_bytes, "max_document_mb")
    encoding = find_encoding(file)
    table = _Table(SourceLocation(file.name, part=RECORDS), limits)
    try:
        for document in _documents(file.name, file.path.read_text(encoding)):
            table.add(document)
    except AnswerError as error:
        reason = f"this is a server's error message, and not data: {error}. Download it again."
        raise UnreadableError(file.name, "no-data", reason) from None
    except ValueError as error:
        reason = f"this is not valid JSON: {error}."
        raise UnreadableError(file.name, "invalid-syntax", reason) from None
    except RecursionError:
        raise too_deep(file.name) from None
    if not table.records or not table.columns:
        raise UnreadableError(file.name, "no-data", "the JSON has no records.")
    notes = (*encoding_notes(file, encoding), *table.page_warnings())
    return Sheet(table.location, table.rows, ",", notes=notes)


def _documents(name: str, text: str) -> Iterator[Any]:
    """Yield each document in a text, with numbers as text so that they keep their digits."""
    refuse_dense_json(name, text)
    decoder = json.JSONDecoder(
        object_pairs_hook=_object, parse_int=str, parse_float=_fraction, parse_constant=str
    )
    position = 0
    while (gap := _SPACE.match(text, position)) and gap.end() < len(text):
        document, position = decoder.raw_decode(text, gap.end())
        yield document


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    members = dict(pairs)
    if len(members) < len(pairs):
        [(key, _)] = Counter(key for key, _ in pairs).most_common(1)
        raise ValueError(f"one object has the key {quoted(key)} twice")
    return members


def _encodable(text: str) -> str:
    """Return the text with "?" for each lone surrogate, which JSON allows and UTF-8 does not."""
    return text.encode(errors="replace").decode()


def _fraction(text: str) -> str:
    """Return a JSON number with no exponent, and with no point if it is whole."""
    if re.search(r"[eE][+-]?0*[0-9]{1,2}$", text):
        text = f"{Decimal(text):f}"
    return re.sub(r"\.0+$", "", text)


class _Table:
    """The cells of the records so far. Its columns are all the keys that any record has."""

    def __init__(self, location: SourceLocation, limits: Limits) -> None:
        self.location, self._limits = location, limits
        self.columns: dict[str, None] = {}
        self.records: list[dict[str, str]] = []
        self._filled = 0
        self._last_page: Page | None = None

    def add(self, document: Any) -> None:
        """Add a document's records."""
        last = self._last_page
        page = page_of(document, last is not None and last.is_one_record)
        if last and page.is_one_record and not last.is_one_record:
            reason = "a single record follows a list of records. Put them all in one list."
            raise unreadable(self.location, "invalid-syntax", reason)
        for index, record in enumerate(page.records):
            row = len(self.records) + 2
            cells = self._checked_cells(record, page, row)
            if not cells.keys() <= self.columns.keys():
                self.columns |= dict.fromkeys(cells)
                if len(self.columns) > self._limits.columns:
                    raise too_many_columns(self.location, self._limits, row)
            self._filled += len(cells)
            if is_sparse(len(self.columns) * row, self._filled):
                reason = "nearly all of its records' keys are missing. Remove the empty records."
                raise unreadable(self.location, "too-large", reason)
            self.records.append(cells)
            page.records[index] = None  # so that no record is in memory twice
        self._last_page = page

    def _checked_cells(self, record: Any, page: Page, row: int) -> dict[str, str]:
        """Return a record's cells. Each is checked at once, as a long key is copied into many."""
        pairs: list[tuple[str, str]] = []
        for name, text in _cells(self._as_object(record, page, row), page.ignored):
            if len(pairs) == self._limits.columns:
                raise too_many_columns(self.location, self._limits, row)
            if len(name) > self._limits.cell_length or len(text) > self._limits.cell_length:
                raise cell_too_long(self.location, self._limits, row)
            is_plain = name.isascii() and text.isascii()
            pairs.append((name, text) if is_plain else (_encodable(name), _encodable(text)))
        return _object(pairs)

    def _as_object(self, record: Any, page: Page, row: int) -> dict[str, Any]:
        if isinstance(record, dict):
            return record
        if not isinstance(record, list) or not page.columns:
            reason = 'it is not an object, such as {"numBeds": 100}.'
        elif len(record) != len(page.columns):
            reason = f"it has {counted(len(record), 'value')} for {len(page.columns)} columns."
        else:
            return _object(list(zip(page.columns, record, strict=True)))
        raise unreadable(self.location, "invalid-syntax", reason, row)

    def rows(self) -> Iterator[Row]:
        """Yield the header, and then a row for each record."""
        yield 1, list(self.columns)
        for number, record in enumerate(self.records, 2):
            yield number, [record.get(name, "") for name in self.columns]

    def page_warnings(self) -> Iterator[Problem]:
        """Warn if the server has records that the file does not."""
        count, page = len(self.records), self._last_page or Page([])
        if page.total > count:
            sign = f"the file has {count:,} of the server's {page.total:,} records"
        elif page.has_more:
            sign = f"the file has {counted(count, 'record')}, and says that the server has more"
        elif len(page.records) == _SOCRATA_PAGE and not page.columns and not page.total:
            sign = "the file has exactly 1,000 records, where Socrata stops unless $limit is given"
        else:
            return
        yield self.location.warning(
            "partial-download",
            f"{sign}. Hospitals or days may be missing, and a sum over rows may be too small. "
            "Import the other pages with it, or download the whole table.",
        )


def _cells(
    record: dict[str, Any], ignored: frozenset[str], prefix: str = "", depth: int = 1
) -> Iterator[tuple[str, str]]:
    """Yield each column's name and text. A nested object gives columns such as `icu.beds`."""
    if depth > MAX_DEPTH:
        raise RecursionError
    for key, value in record.items():
        if key.startswith(":") or key in ignored:  # Socrata's own fields start with a colon
            continue
        name = prefix + key if prefix else key
        if isinstance(value, str):
            yield name, value
        elif not isinstance(value, dict):
            _check_depth(value, depth + 1)
            yield name, "" if value is None else json.dumps(value, ensure_ascii=False)
        elif (text := _object_text(value)) is not None:
            yield name, text
        else:
            yield from _cells(value, frozenset(), f"{name}.", depth + 1)


def _check_depth(value: Any, depth: int) -> None:
    if isinstance(value, dict | list):
        if depth > MAX_DEPTH:
            raise RecursionError
        for member in value.values() if isinstance(value, dict) else value:
            _check_depth(member, depth + 1)


def _object_text(value: dict[str, Any]) -> str | None:
    """Return the text of an object that is one value: a position, a shape or a link."""
    match value:
        case {"type": "Point", "coordinates": [str(longitude), str(latitude), *_]}:
            return f"POINT ({longitude} {latitude})"
        case {"longitude": str(longitude), "latitude": str(latitude), **rest} if rest.keys() <= {
            "human_address",
            "needs_recoding",
        }:
            return f"POINT ({longitude} {latitude})"
        case {"type": str(shape), "coordinates": list()}:
            return "" if shape == "Point" else shape
        case {"url": str(url), **rest} if rest.keys() <= {"description"}:
            return url
    return None
