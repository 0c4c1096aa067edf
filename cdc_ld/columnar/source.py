"""Reads a snapshot as a `Source`, from its Parquet tables where possible."""

from typing import Any

from cdc_ld.algebra.parser import parse
from cdc_ld.columnar.engine import python_rows
from cdc_ld.columnar.sql import Unsupported
from cdc_ld.model.vocabulary import PREFIXES
from cdc_ld.store.snapshot import Snapshot
from cdc_ld.store.source import Solution, Source


class ColumnarSource(Source):
    """A snapshot whose `python_rows` tries DuckDB before Oxigraph."""

    def __init__(self, snapshot: Snapshot, memory_mb: int) -> None:
        self.iris, self.number = snapshot.iris, snapshot.number
        self.version, self.modified = snapshot.version, snapshot.modified
        self._snapshot = snapshot
        self._memory_mb = memory_mb

    def select(self, query: str) -> list[Solution]:
        """Return a query's rows as RDF terms, always from Oxigraph.

        Callers ask for terms when they fetch documents, and Oxigraph is faster at that.
        """
        return self._snapshot.select(query)

    def python_rows(self, query: str) -> list[dict[str, Any]]:
        """Return a query's rows as Python values, from the tables if they can answer it."""
        try:
            return python_rows(self._snapshot, parse(query, prefixes=PREFIXES), self._memory_mb)
        except Unsupported:
            return super().python_rows(query)
