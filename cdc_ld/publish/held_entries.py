"""Keeps entries in a temporary file until all the entries for their report have been read."""

import pickle
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import fields
from operator import attrgetter
from typing import IO, Any

from cdc_ld.model.entry import Entry
from cdc_ld.model.problems import SourceLocation
from cdc_ld.model.reports import TabularReport
from cdc_ld.publish.mapped_entry import NO_VERDICT, MappedEntry

_ENTRY_FIELDS = [f.name for f in fields(Entry) if f.name not in ("hospital", "layout")]
_get_entry_fields = attrgetter(*_ENTRY_FIELDS)
_get_location_fields = attrgetter(*(field.name for field in fields(SourceLocation)))


class HeldEntries:
    """Entries grouped by their report's IRI. Only their places in the file are in memory."""

    def __init__(self, file: IO[bytes]) -> None:
        """Hold entries in `file`, which must be empty, and private to this process."""
        self._file = file
        self._offsets: dict[str | None, list[int]] = defaultdict(list)
        self._shared: dict[tuple[int, int], tuple[Any, ...]] = {}
        """The hospitals and layouts, by their ids. Entries share them, so they stay in memory."""

    def add(self, mapped: MappedEntry) -> None:
        """Hold an entry that has a report."""
        entry = mapped.entry
        key = id(mapped.hospital), id(entry.layout)
        self._shared.setdefault(key, (mapped.hospital, entry.hospital, entry.layout))
        # Tuples are pickled several times as fast as dataclasses.
        own = dict(zip(_ENTRY_FIELDS, _get_entry_fields(entry), strict=True))
        own["location"], row_class = _get_location_fields(entry.location), None
        if isinstance(report := entry.report, TabularReport):
            own["report"] = report.day, report.values, report.suppressed, report.flags, report.times
            row_class = type(report)
        lines = "" if mapped.is_partial else mapped.lines
        verdict = None if mapped.verdict is NO_VERDICT else mapped.verdict
        state = lines, mapped.content_hash, mapped.is_duplicate, mapped.is_partial
        self._offsets[mapped.iri].append(self._file.tell())
        pickle.dump((key, row_class, own, state, verdict), self._file)

    def groups(self) -> Iterator[list[MappedEntry]]:
        """Yield the entries for each report, in the order in which they were added."""
        for iri, offsets in self._offsets.items():
            yield [self._read(iri, offset) for offset in offsets]

    def _read(self, iri: str | None, offset: int) -> MappedEntry:
        self._file.seek(offset)
        key, row_class, own, state, verdict = pickle.load(self._file)
        resolved, hospital, layout = self._shared[key]
        own["location"] = SourceLocation(*own["location"])
        own["report"] = row_class(*own["report"]) if row_class else own["report"]
        mapped = MappedEntry(Entry(hospital=hospital, layout=layout, **own), resolved, iri, *state)
        mapped.verdict = verdict or NO_VERDICT
        return mapped
