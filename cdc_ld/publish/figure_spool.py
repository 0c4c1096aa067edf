"""Keeps a submission's figures by hospital, packed as numbers, and on disk once there are many."""

import struct
import tempfile
from array import array
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from operator import itemgetter
from typing import NamedTuple

from cdc_ld.model.reports import Value

_MAX_ROWS_IN_MEMORY = 50_000


class Figures(NamedTuple):
    """Some values of one field. The three sequences have an item for each."""

    days: Sequence[float]
    """Each one's day, as an ordinal."""
    values: Sequence[float]
    places: Sequence[float]
    """The number by which the caller knows where each one came from."""


class _Packer:
    """Packs the figures of the rows that have the same fields."""

    def __init__(self, names: Sequence[str]) -> None:
        self.names = names
        self.pack = struct.Struct(f"{len(names) + 2}d").pack
        # With one name, an itemgetter would not return a tuple.
        self.pick = itemgetter(*names) if names[1:] else lambda row: [row[n] for n in names]


@dataclass(slots=True)
class _Rows:
    """One hospital's rows that have the same fields."""

    packer: _Packer
    recent: bytearray = field(default_factory=bytearray)
    on_disk: list[tuple[int, int]] = field(default_factory=list)
    """The offset and size of each piece in the file."""


class FigureSpool:
    """The figures of one kind of report, by the hospital's id."""

    def __init__(self, names: Sequence[str]) -> None:
        """`names` are the fields to keep."""
        self._names = frozenset(names)
        self._file = tempfile.SpooledTemporaryFile(1, prefix="cdc-ld-")  # noqa: SIM115
        self._packers: dict[tuple[str, ...], _Packer] = {}
        self._hospitals: dict[str, dict[tuple[str, ...], _Rows]] = {}
        self._in_memory = 0

    def __iter__(self) -> Iterator[str]:
        return iter(self._hospitals)

    def close(self) -> None:
        """Remove the temporary file, if there were enough figures to need one."""
        self._file.close()

    def add(self, hospital_id: str, day: int, place: int, values: Mapping[str, Value]) -> None:
        """Keep one report's figures."""
        key = tuple(values)
        try:
            rows = self._hospitals[hospital_id][key]
        except KeyError:
            if key not in self._packers:
                self._packers[key] = _Packer([name for name in key if name in self._names])
            rows = self._hospitals.setdefault(hospital_id, {})[key] = _Rows(self._packers[key])
        try:
            rows.recent += rows.packer.pack(day, place, *rows.packer.pick(values))
        except struct.error:  # a site's own shapes may allow text in place of a count
            self.add(hospital_id, day, place, {n: v for n, v in values.items() if type(v) is int})
        self._in_memory += 1
        if self._in_memory > _MAX_ROWS_IN_MEMORY:
            self._write()

    def _write(self) -> None:
        offset = self._file.seek(0, 2)
        for rows in (each for own in self._hospitals.values() for each in own.values()):
            if rows.recent:
                rows.on_disk.append((offset, len(rows.recent)))
                offset += self._file.write(rows.recent)
                rows.recent = bytearray()
        self._in_memory = 0

    @property
    def used_names(self) -> list[str]:
        """Return the fields that have a figure, sorted."""
        return sorted({name for packer in self._packers.values() for name in packer.names})

    def span(self, hospital_id: str) -> tuple[int, int]:
        """Return the first and the last day of one hospital's reports."""
        days = [
            day
            for rows in self._hospitals[hospital_id].values()
            for day in self._numbers(rows)[:: len(rows.packer.names) + 2]
        ]
        return int(min(days)), int(max(days))

    def extremes(self, hospital_id: str) -> Iterable[tuple[str, float, float]]:
        """Return each field of one hospital, with its least and its greatest figure."""
        rows, *others = self._hospitals[hospital_id].values()
        if not others and len(values := self._numbers(rows)[2:]) == len(rows.packer.names):
            return zip(rows.packer.names, values, values, strict=True)  # just one row
        return [
            (n, min(own.values), max(own.values)) for n, own in self.figures(hospital_id).items()
        ]

    def _numbers(self, rows: _Rows) -> list[float]:
        packed = array("d")
        for offset, size in rows.on_disk:
            self._file.seek(offset)
            packed.frombytes(self._file.read(size))
        packed.frombytes(rows.recent)
        return packed.tolist()

    def figures(self, hospital_id: str) -> dict[str, Figures]:
        """Return one hospital's figures by field name, in no particular order."""
        found: dict[str, Figures] = {}
        for rows in self._hospitals[hospital_id].values():
            numbers, width = self._numbers(rows), len(rows.packer.names) + 2
            days, places = numbers[::width], numbers[1::width]
            for column, name in enumerate(rows.packer.names if numbers else (), 2):
                own = Figures(days, numbers[column::width], places)
                if other := found.get(name):
                    own = Figures(
                        [*other.days, *days], [*other.values, *own.values], [*other.places, *places]
                    )
                found[name] = own
        return found
