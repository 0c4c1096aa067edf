"""Keeps entries in a temporary file until all the entries for their report have been read."""

import pickle
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from typing import IO

from cdc_ld.model.entry import NO_LAYOUT, Layout
from cdc_ld.model.hospital import Hospital
from cdc_ld.publish.mapped_entry import MappedEntry, ResolvedHospital

_Shared = tuple[ResolvedHospital | None, Hospital | None, Layout]


class HeldEntries:
    """Entries grouped by their report's IRI. Only their places in the file are in memory."""

    def __init__(self, file: IO[bytes]) -> None:
        """Hold entries in `file`, which must be empty, and private to this process."""
        self._file = file
        self._offsets: dict[str | None, list[int]] = defaultdict(list)
        self._shared: dict[tuple[int, int], _Shared] = {}
        """The objects that many entries share, by their ids. They are not written to the file."""

    def add(self, mapped: MappedEntry) -> None:
        """Hold an entry."""
        entry = mapped.entry
        key = id(mapped.hospital), id(entry.layout)
        self._shared.setdefault(key, (mapped.hospital, entry.hospital, entry.layout))
        own = replace(
            mapped,
            entry=replace(entry, hospital=None, layout=NO_LAYOUT),
            hospital=None,
            lines="" if mapped.is_partial else mapped.lines,
        )
        self._offsets[mapped.iri].append(self._file.tell())
        pickle.dump((key, own), self._file, pickle.HIGHEST_PROTOCOL)

    def groups(self) -> Iterator[list[MappedEntry]]:
        """Yield the entries for each report, in the order in which they were added."""
        for offsets in self._offsets.values():
            yield [self._read(offset) for offset in offsets]

    def _read(self, offset: int) -> MappedEntry:
        self._file.seek(offset)
        held: tuple[tuple[int, int], MappedEntry] = pickle.load(self._file)
        key, mapped = held
        mapped.hospital, mapped.entry.hospital, mapped.entry.layout = self._shared[key]
        return mapped
