"""Turns lines of N-Triples into the rows of the Parquet tables."""

import json
import re
from collections.abc import Iterator
from typing import Any

from cdc_ld.kinds.registry import LINKS
from cdc_ld.model.iris import SiteIris, document_of
from cdc_ld.model.vocabulary import RDF, XSD
from cdc_ld.store.tables import COLUMNS, HOSPITAL, IRI, LAYOUTS, OTHER, TRIPLES, WIDE_KINDS
from cdc_ld.xpath.values import DOUBLE

Row = dict[str, Any]
StoredTerm = tuple[str, str, str | None]
"""A term's type, its text or its hospital's id, and a report's day."""

_DAY = "[0-9]{4}-[0-9]{2}-[0-9]{2}"
_FITTING = {
    XSD.integer: re.compile("-?[0-9]{1,18}"),
    XSD.decimal: re.compile(r"-?[0-9]{1,19}(\.[0-9]{1,18})?"),
    **dict.fromkeys((XSD.float, XSD.double), re.compile(DOUBLE)),
    XSD.boolean: re.compile("true|false"),
    XSD.date: re.compile(_DAY),
    XSD.dateTime: re.compile(rf"{_DAY}T[0-9:]{{8}}(\.[0-9]{{1,6}})?(Z|[+-][0-9]{{2}}:[0-9]{{2}})?"),
}
_SAME_SUBJECT = re.compile(r"(\S+ ).*\n(?:\1.*\n)*")
_KINDS = {kind.segment: name for name, kind in WIDE_KINDS.items()}
_CLASS, _OWN_DAY = " class", " day"
_TRIPLE_COLUMNS = (*LAYOUTS[TRIPLES].key, *LAYOUTS[TRIPLES].columns)
_MAX_CACHED = 100_000


def iri_pattern(site_iris: SiteIris) -> str:
    """Return the pattern of a hospital's or a wide report's IRI: the id, segment and day."""
    start = re.sub(r"\W", r"\\\g<0>", site_iris.hospital(""))
    return rf"{start}([^/#?]+)(?:/({'|'.join(_KINDS)})/({_DAY}))?"


class _Cells(dict[str, tuple[str, str]]):
    """A cache of the column and value for what follows a report's subject in a line.

    The same figures and days occur in many reports. A line with no column has the name "".
    """

    def __init__(self, rows: "RowMaker", kind_name: str) -> None:
        self._rows = rows
        self._kind = WIDE_KINDS[kind_name]

    def __missing__(self, end: str) -> tuple[str, str]:
        predicate, _, written = end[1:-2].partition("> ")
        type, text, _ = self._rows.object(predicate, written)
        column = COLUMNS[self._kind.name].get(predicate)
        name = column.name if column and column.type == type else ""
        if (predicate, type, text) == (RDF.type, IRI, self._kind.rdf_class):
            name = _CLASS
        elif (predicate, type) == (self._kind.day.iri, XSD.date):
            name = _OWN_DAY
        if len(self) >= _MAX_CACHED:
            self.clear()
        self[end] = name, text
        return name, text


class RowMaker:
    """Makes the rows for one site's triples."""

    def __init__(self, site_iris: SiteIris) -> None:
        self.places: dict[str, int] = {}
        """The most places that each property's decimals have had so far."""
        self._iris = site_iris
        self._iri = re.compile(iri_pattern(site_iris))
        self._cells = {name: _Cells(self, name) for name in WIDE_KINDS}

    def term(self, written: str) -> StoredTerm:
        """Return a term, given in N-Triples syntax, as the tables hold it."""
        if written[0] == "<" and written[1] != "<":
            if not (found := self._iri.fullmatch(written, 1, len(written) - 1)):
                return IRI, written[1:-1], None
            return _KINDS.get(found[2], HOSPITAL), found[1], found[3]
        if written[0] == written[-1] == '"':
            return XSD.string, json.loads(written, strict=False), None
        text, _, datatype = written[1:-1].partition('"^^<')
        if datatype in _FITTING and _FITTING[datatype].fullmatch(text):
            return datatype, text, None
        return OTHER, written, None

    def object(self, predicate: str, written: str) -> StoredTerm:
        """Return a triple's object as the tables hold it, and note its places."""
        type, text, day = self.term(written)
        if type == XSD.decimal:
            self.places[predicate] = max(len(text.partition(".")[2]), self.places.get(predicate, 0))
        return type, text, day

    def rows(self, lines: str) -> Iterator[tuple[str, Row]]:
        """Yield each row, with its table. The lines must have all triples of each subject."""
        by_subject: dict[str, str] = {}
        for run in _SAME_SUBJECT.finditer(lines):
            by_subject[run[1]] = by_subject.get(run[1], "") + run[0]
        for start, text in by_subject.items():
            written = start[:-1]
            type, hospital, day = self.term(written)
            ends = text[len(start) : -1].split(f"\n{start}")
            if type in WIDE_KINDS and (row := self._wide_row(type, ends, day)):
                row["hospital"], row["day"] = hospital, day
                yield type, row
            for end in ends:
                if row := self.triple_row(written, *end[1:-2].split("> ", 1)):
                    yield TRIPLES, row

    def _wide_row(self, kind_name: str, ends: list[str], day: str | None) -> Row | None:
        """Return a report's row, and leave in `ends` only the lines that the row does not hold."""
        cells = self._cells[kind_name]
        row = dict(map(cells.__getitem__, ends))
        if _CLASS not in row or row.get(_OWN_DAY) != day:
            return None
        is_all_held = "" not in row and len(row) == len(ends)
        row.pop("", None)
        ends[:] = () if is_all_held else [e for e in ends if row.get(cells[e][0]) != cells[e][1]]
        del row[_CLASS], row[_OWN_DAY]
        return row

    def triple_row(self, subject: str, predicate: str, target: str) -> Row | None:
        """Return a triple's row, or None for a link that a wide row implies."""
        first, last = self.term(subject), self.object(predicate, target)
        kind = WIDE_KINDS.get(last[0])
        if kind and kind.link == predicate and first[:2] == (HOSPITAL, last[1]):
            return None
        document = self.document((target if predicate in LINKS else subject)[1:-1])
        return dict(zip(_TRIPLE_COLUMNS, (document, predicate, *first, *last), strict=True))

    def document(self, iri: str) -> str:
        """Return the key of a resource's document.

        The keys sort hospitals first, then reports by day, and then submissions by number. So new
        rows mostly go to the end of their group, and few parts are rewritten.
        """
        match (self._iris.path(document_of(iri)) or "").split("/"):
            case ["", "hospitals", hospital]:
                return f"0/{hospital}"
            case ["", "hospitals", hospital, segment, key]:
                return f"1/{key}/{segment}/{hospital}"
            case ["", "submissions", number]:
                return f"2/{number:0>12}"
        return f"3/{iri}"
