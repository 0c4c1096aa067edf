"""Reads the stored figures around the days that a submission gives each hospital.

The Parquet tables answer for many hospitals at once. The graph answers for a few, and whenever the
tables cannot.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterator, Mapping, Sequence
from datetime import date
from decimal import Decimal
from typing import Any

from cdc_ld.kinds.kind import Kind
from cdc_ld.model.iris import last_segment
from cdc_ld.model.reports import Report
from cdc_ld.model.usual_range import ENOUGH, WINDOW
from cdc_ld.rdf.terms import one
from cdc_ld.store import tables
from cdc_ld.store.documents import report_iris
from cdc_ld.store.lookup import stored_document
from cdc_ld.store.snapshot import Snapshot

Span = tuple[int, int]
"""A first and a last day, as ordinals."""
History = dict[str, dict[float, float]]
"""One hospital's figures, by field name and then by the day's ordinal."""
Extremes = dict[str, tuple[float, float]]
"""The least and the greatest of one hospital's figures, by field name."""

_MAX_HOSPITALS_FROM_GRAPH = 10
_MAX_ROWS_PER_QUERY = 50_000
_MEMORY_MB = 200
_DAY = "(day - DATE '0001-01-01' + 1)"


class StoredFigures:
    """The published values of some fields of one kind of report."""

    def __init__(
        self, snapshot: Snapshot, kind: Kind[Report], names: Sequence[str], step: int
    ) -> None:
        self._snapshot = snapshot
        self._kind = kind
        self._names = names
        self._reach = WINDOW * step

    def around(
        self, spans: Mapping[str, Span], may_matter: Callable[[str, Extremes], bool]
    ) -> Iterator[tuple[str, History]]:
        """Yield each hospital's id with its figures from `WINDOW` steps around its span.

        If few of those are before the span, the nearest `WINDOW` reports on each side are read,
        however old. A hospital may be left out if `may_matter` rejects its extremes.
        """
        remaining = dict(spans)
        index = len(spans) > _MAX_HOSPITALS_FROM_GRAPH and self._snapshot.tables()
        if index and (table := index.get(self._kind.name)):
            import duckdb  # slow to load

            try:
                with tables.connect(_MEMORY_MB) as database:
                    reader = _TableReader(database, self._snapshot, table, self._names)
                    yield from self._from_tables(reader, remaining, may_matter)
            except duckdb.Error:
                pass  # the tables are only a copy
        for hospital_id, span in remaining.items():
            yield hospital_id, self._from_graph(hospital_id, span)

    def _from_tables(
        self,
        reader: "_TableReader",
        remaining: dict[str, Span],
        may_matter: Callable[[str, Extremes], bool],
    ) -> Iterator[tuple[str, History]]:
        """Yield hospitals' figures, and remove from `remaining` those that are done."""
        windows = {id: (a - self._reach, b + self._reach) for id, (a, b) in remaining.items()}
        sparse = dict(remaining)
        for hospital_id, earlier, extremes in reader.extremes(windows, self._reach):
            if earlier >= ENOUGH:
                del sparse[hospital_id]
                if not may_matter(hospital_id, extremes):
                    del remaining[hospital_id]
        windows = {id: windows[id] for id in remaining if id not in sparse}
        if len(sparse) > _MAX_HOSPITALS_FROM_GRAPH:  # this reads every part of the table
            windows |= sparse | reader.widened(sparse)
        for batch in _batches(windows):
            histories = reader.histories(batch)
            for hospital_id in batch:
                del remaining[hospital_id]
                yield hospital_id, histories.get(hospital_id, {})

    def _from_graph(self, hospital_id: str, span: Span) -> History:
        iris = report_iris(self._snapshot, self._snapshot.iris.hospital(hospital_id), self._kind)
        days = [date.fromisoformat(last_segment(iri)[:10]).toordinal() for iri in iris]
        first, end = bisect_left(days, span[0]), bisect_right(days, span[1])
        start, stop = (
            bisect_left(days, span[0] - self._reach),
            bisect_right(days, span[1] + self._reach),
        )
        if first - start < ENOUGH:
            start, stop = max(first - WINDOW, 0), end + WINDOW
        history: History = {name: {} for name in self._names}
        for day, iri in zip(days[start:stop], iris[start:stop], strict=True):
            node = stored_document(self._snapshot, iri)[iri]
            for name, by_day in history.items():
                if isinstance(value := one(node, self._kind.fields[name].iri), int | Decimal):
                    by_day[day] = float(value)
        return history


def _by_day(days: Sequence[int], values: Sequence[Any]) -> dict[float, float]:
    pairs = zip(days, values, strict=True)
    return {day: v for day, v in pairs if v is not None} if None in values else dict(pairs)


def _batches(windows: Mapping[str, Span]) -> Iterator[dict[str, Span]]:
    batch, rows = {}, 0
    for hospital_id, (first, last) in windows.items():
        batch[hospital_id], rows = (first, last), rows + last - first + 1
        if rows >= _MAX_ROWS_PER_QUERY:
            yield batch
            batch, rows = {}, 0
    if batch:
        yield batch


class _TableReader:
    """Queries one wide table about a span of days for each hospital."""

    def __init__(
        self, database: Any, snapshot: Snapshot, table: tables.ParquetTable, names: Sequence[str]
    ) -> None:
        self._database = database
        self._folder = snapshot.path / tables.FOLDER
        self._parts = table.parts
        self._names = [name for name in names if name in table.columns]

    def extremes(
        self, windows: Mapping[str, Span], reach: int
    ) -> Iterator[tuple[str, int, Extremes]]:
        """Yield each hospital, how many reports it has in the first `reach` days, and extremes."""
        cells = [f'{f}("{name}")::DOUBLE' for name in self._names for f in ("min", "max")]
        earlier = f"count(*) FILTER ({_DAY} < first + {reach})"
        for id, count, *ends in self._by_hospital([earlier, *cells], windows):
            found = zip(self._names, ends[::2], ends[1::2], strict=True)
            yield id, count, {name: (low, high) for name, low, high in found if low is not None}

    def widened(self, spans: Mapping[str, Span]) -> dict[str, Span]:
        """Return each span, widened to the hospital's nearest `WINDOW` reports on each side."""
        cells = [
            f"list_min(max({_DAY}, {WINDOW}) FILTER ({_DAY} < first))",
            f"list_max(min({_DAY}, {WINDOW}) FILTER ({_DAY} > last))",
        ]
        rows = self._by_hospital(cells, spans, is_within=False)
        return {id: (first or spans[id][0], last or spans[id][1]) for id, first, last in rows}

    def histories(self, windows: Mapping[str, Span]) -> dict[str, History]:
        """Return the figures of each hospital that has a report in its window."""
        cells = [f"list({_DAY})", *(f'list("{name}"::DOUBLE)' for name in self._names)]
        return {
            id: {
                name: _by_day(days, values)
                for name, values in zip(self._names, columns, strict=True)
            }
            for id, days, *columns in self._by_hospital(cells, windows)
        }

    def _by_hospital(
        self, cells: list[str], spans: Mapping[str, Span], is_within: bool = True
    ) -> list[Any]:
        """Return each hospital's id with these aggregates, of its rows in its span or of all."""
        parts, condition = self._parts, "true"
        if is_within:
            first, last = min(a for a, _ in spans.values()), max(b for _, b in spans.values())
            starts = [date.fromisoformat(part.first).toordinal() for part in parts[1:]]
            parts = parts[bisect_left(starts, first) : bisect_right(starts, last) + 1]
            condition = f"{_DAY} BETWEEN first AND last"
        if not parts:
            return []
        # One literal is far quicker than parameters. An id has only characters that are safe here.
        listed = ",".join(f"{id} {first} {last}" for id, (first, last) in spans.items())
        rows: list[Any] = self._database.execute(
            f"SELECT hospital, {', '.join(cells)} FROM {tables.scan(self._folder, parts)} JOIN ("
            "SELECT s[1] AS hospital, s[2]::INT AS first, s[3]::INT AS last FROM ("
            f"SELECT string_split(unnest(string_split('{listed}', ',')), ' ') AS s)"
            f") USING (hospital) WHERE {condition} GROUP BY hospital"
        ).fetchall()
        return rows
