"""A snapshot as a Source that answers from its tables where it can."""

from dataclasses import dataclass
from datetime import datetime

from cdc_ld.columnar.engine import columnar
from cdc_ld.model.addresses import Addresses
from cdc_ld.store.snapshot import Snapshot, rows_of
from cdc_ld.store.source import Row


@dataclass(frozen=True, slots=True)
class ColumnarSource:
    snapshot: Snapshot
    memory_mb: int

    @property
    def addresses(self) -> Addresses:
        return self.snapshot.addresses

    @property
    def number(self) -> int:
        return self.snapshot.number

    @property
    def version(self) -> str:
        return self.snapshot.version

    @property
    def modified(self) -> datetime:
        return self.snapshot.modified

    def select(self, query: str) -> list[Row]:
        with columnar(self.snapshot, query, self.memory_mb) as solutions:
            return self.snapshot.select(query) if solutions is None else rows_of(solutions)
