"""Reads the hospital that a row is about."""

import re
from collections.abc import Iterator, Sequence
from typing import Any

from cdc_ld.formats.table.cells import Absent, CellReader, clean_cell
from cdc_ld.formats.table.header import Header
from cdc_ld.formats.table.mapping import DETAIL_FIELDS, ID_FIELD
from cdc_ld.model.advice import option
from cdc_ld.model.codes import ProblemCode
from cdc_ld.model.errors import UnreadableError
from cdc_ld.model.hospital import Hospital, normalize_details
from cdc_ld.model.identifiers import Identifier, name_identifier, parse_identifier
from cdc_ld.model.problems import Problem, quoted

_POINT = re.compile(r"POINT ?\( ?(\S+) (\S+) ?\)", re.IGNORECASE)


class CellError(ValueError):
    """An error in one cell, with the code, column and value for its `Problem`."""

    def __init__(
        self, code: ProblemCode, message: str, column: str | None = None, value: str | None = None
    ) -> None:
        super().__init__(message)
        self.code = code
        self.column = column
        self.value = value


class HospitalReader:
    """Reads the hospital's ids and details from each row under one header.

    `default` identifies the hospital of a row that has no id.
    """

    def __init__(self, header: Header, default: Identifier | None) -> None:
        mapping = header.mapping
        self._header = header
        self._columns = header.layout.columns
        self._default = default
        self.dropped_details: list[CellError] = []
        """The errors of details that were dropped. The caller removes and reports them."""
        self._fields = {
            field: (header.columns[field], CellReader(str, (*mapping.missing, *column.missing)))
            for field, column in mapping.columns.items()
            if field in header.columns and (field == ID_FIELD or field in DETAIL_FIELDS)
        }
        self._constants = {
            field: text
            for field, text in mapping.constants.items()
            if field == ID_FIELD or field in DETAIL_FIELDS
        }
        self._indexes = [i for indexes, _ in self._fields.values() for i in indexes]
        self._indexes += header.alias_columns.values()
        self._aliases = CellReader(str, mapping.missing)
        self._seen: dict[tuple[str, ...], Hospital] = {}
        given = {*self._fields, *self._constants}
        # If the table has an id column, a name never identifies a hospital: names change, and are
        # not unique.
        self._by_name = ID_FIELD not in given and "facilityName" in given
        if not (ID_FIELD in given or self._by_name or default):
            raise UnreadableError(
                header.location.file,
                "unknown-hospital",
                "the file does not say which hospital it is about. Add a column orgid or "
                f"facilityId, or name the hospital with {option('hospital', 'ID')}.",
            )

    def warnings(self) -> Iterator[Problem]:
        """Yield a warning if the mapping expects ids, and names have to stand in for them."""
        column = self._header.mapping.columns.get(ID_FIELD)
        if column and self._by_name and not self._default:
            yield self._header.location.warning(
                "hospital-id-assumed",
                f"there is no column {' or '.join(column.names[:2])}, so each hospital is known "
                "by its name. Another spelling of a name would make another hospital.",
            )

    def read(self, cells: Sequence[str]) -> Hospital:
        """Return a row's hospital, or raise `CellError` if it cannot be identified."""
        key = tuple([cells[index] for index in self._indexes])
        if key not in self._seen:
            self._seen[key] = self._read(cells)
        return self._seen[key]

    def _read(self, cells: Sequence[str]) -> Hospital:
        texts = dict(self._constants)
        for field, (indexes, reader) in self._fields.items():
            for index in reversed(indexes):
                try:
                    if (text := self._text(reader, cells, index)) is not Absent.BLANK:
                        texts[field] = text
                except CellError as error:
                    if field == ID_FIELD or self._by_name:
                        raise
                    self.dropped_details.append(error)
        id_text = texts.pop(ID_FIELD, None)
        details: dict[str, Any] = {DETAIL_FIELDS[field]: text for field, text in texts.items()}
        if point := details.pop("point", None):
            match = _POINT.fullmatch(point)
            details["longitude"], details["latitude"] = match.groups() if match else (point, point)
        details = normalize_details(details)
        identifiers = [self._identifier(id_text, details)]
        for scheme, index in self._header.alias_columns.items():
            if (text := self._text(self._aliases, cells, index)) is not Absent.BLANK:
                identifiers.append(_parsed(text, [scheme], self._header.names[index]))
        hospital = Hospital(tuple(dict.fromkeys(identifiers)), **details)
        return hospital.as_curated() if self._header.mapping.kind is None else hospital

    def _text(self, reader: CellReader, cells: Sequence[str], index: int) -> Any:
        try:
            return reader[cells[index]]
        except ValueError as error:
            column, text = self._header.names[index], clean_cell(cells[index])
            raise CellError(
                "invalid-value", f"{column} is {quoted(text)}, which {error}.", column, text
            ) from None

    def _identifier(self, text: str | None, details: dict[str, Any]) -> Identifier:
        column = self._columns.get(ID_FIELD, ID_FIELD)
        if text is not None:
            return _parsed(text, self._header.mapping.id_schemes, column)
        if self._default:
            return self._default
        if self._by_name and "name" in details:
            return name_identifier(details["name"], details.get("county"), details.get("state"))
        if self._by_name:
            column = self._columns["facilityName"]
        raise CellError(
            "unknown-hospital", f"{column} is blank, so the row's hospital is unknown.", column, ""
        )


def _parsed(text: str, schemes: Sequence[str], column: str) -> Identifier:
    try:
        return parse_identifier(text, schemes)
    except ValueError as error:
        raise CellError(
            "invalid-hospital-id", f"{column} is {quoted(text)}: {error}.", column, text
        ) from None
