"""Compares the daily records of two hospitals that are being joined, day by day.

The joined hospital has one record a day. So where both had one, somebody's figures go.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date

from cdc_ld.kinds.registry import DAILY
from cdc_ld.model.hospital import Hospital
from cdc_ld.model.reports import TabularReport
from cdc_ld.publish.day_sources import figure_names
from cdc_ld.store.lookup import stored_document
from cdc_ld.store.snapshot import Snapshot

_MAX_FIGURES_NAMED = 3


@dataclass(frozen=True, slots=True)
class SharedDay:
    """A day for which both hospitals have a daily record, by the hospitals' ids."""

    day: date
    records: Mapping[str, TabularReport]

    @property
    def differing(self) -> list[str]:
        """Return the names of the counts that the two records do not share, `numBeds` first."""
        first, second = self.records.values()
        present = figure_names(first) | figure_names(second)
        names = (n for n in DAILY.fields if n in present)
        differing = [n for n in names if first.values.get(n) != second.values.get(n)]
        return sorted(differing, key=lambda name: name != "numBeds")

    @property
    def differs_in_size(self) -> bool:
        """Return whether one record has under 90% of the other's beds."""
        beds = [record.values.get("numBeds") for record in self.records.values()]
        counts = [each for each in beds if isinstance(each, int)]
        return len(counts) == 2 and 10 * min(counts) < 9 * max(counts)

    def figures(self, record: TabularReport | None) -> str:
        """Return a record's values for the first few counts that differ."""
        values = record.values if record else {}
        names = self.differing[:_MAX_FIGURES_NAMED]
        return ", ".join(f"{name} {values.get(name, 'blank')}" for name in names)

    def __str__(self) -> str:
        """Return the day, and what each hospital's record says."""
        each = (f"{id} has {self.figures(record)}" for id, record in self.records.items())
        return f"on {self.day}, {', and '.join(each)}"


def differing_days(
    snapshot: Snapshot, kept: Hospital, other: Hospital, days: set[date]
) -> Iterator[SharedDay]:
    """Yield each of these days on which both hospitals have a record, and the counts differ."""
    for day in sorted(days):
        records = {}
        for hospital in (kept, other):
            iri = DAILY.iri(snapshot.iris.hospital(hospital.id), day.isoformat())
            if nodes := stored_document(snapshot, iri):
                records[hospital.id] = DAILY.from_triples(nodes, iri)
        if len(records) == 2 and (shared := SharedDay(day, records)).differing:
            yield shared
