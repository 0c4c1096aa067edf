"""A snapshot as a Source that answers from its tables where it can."""

from typing import Any

from cdc_ld.columnar.algebra import Unsupported
from cdc_ld.columnar.engine import python_rows
from cdc_ld.store.snapshot import Snapshot
from cdc_ld.store.source import Solution, Source


class ColumnarSource(Source):
    def __init__(self, snapshot: Snapshot, memory_mb: int) -> None:
        self.iris, self.number = snapshot.iris, snapshot.number
        self.version, self.modified = snapshot.version, snapshot.modified
        self._snapshot = snapshot
        self._memory_mb = memory_mb

    def select(self, query: str) -> list[Solution]:
        """Terms are asked for to fetch documents, which is Oxigraph's strength."""
        return self._snapshot.select(query)

    def python_rows(self, query: str) -> list[dict[str, Any]]:
        try:
            return python_rows(self._snapshot, query, self._memory_mb)
        except Unsupported:
            return super().python_rows(query)
