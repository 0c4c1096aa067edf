"""Compares the daily records and reports of two hospitals that are being joined, day by day.

The joined hospital has one record a day. So where both had one, somebody's figures go.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date

from cdc_ld.kinds.registry import DAILY, KINDS
from cdc_ld.model.hospital import Hospital
from cdc_ld.model.iris import last_segment
from cdc_ld.model.reports import TabularReport
from cdc_ld.publish.day_sources import figure_names
from cdc_ld.store.documents import report_iris
from cdc_ld.store.lookup import stored_document
from cdc_ld.store.snapshot import Snapshot

_MAX_FIGURES_NAMED = 3


def _differ_in_size(first: int, second: int) -> bool:
    return 10 * min(first, second) < 9 * max(first, second)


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
        return len(counts) == 2 and _differ_in_size(*counts)

    def figures(self, record: TabularReport | None) -> str:
        """Return a record's values for the first few counts that differ."""
        values = record.values if record else {}
        names = self.differing[:_MAX_FIGURES_NAMED]
        return ", ".join(f"{name} {values.get(name, 'blank')}" for name in names)

    def __str__(self) -> str:
        """Return the day, and what each hospital's record says."""
        each = (f"{id} has {self.figures(record)}" for id, record in self.records.items())
        return f"on {self.day}, {', and '.join(each)}"


def unlike_reports(
    snapshot: Snapshot, kept: Hospital, other: Hospital, days: set[date]
) -> Iterator[tuple[date, str]]:
    """Yield each of these days on which the hospitals' reports of one kind differ in size, and how.

    This finds what comparing records cannot, since a report of one ward gives no record.
    """
    if not days:
        return
    for kind in KINDS.values():
        if kind.coverage is None:
            continue
        beds: dict[date, dict[str, int]] = defaultdict(dict)
        for hospital in (kept, other):
            for iri in report_iris(snapshot, snapshot.iris.hospital(hospital.id), kind):
                if (day := date.fromisoformat(last_segment(iri)[:10])) in days:
                    size = kind.coverage(kind.from_triples(stored_document(snapshot, iri), iri))
                    beds[day][hospital.id] = max(size.beds, beds[day].get(hospital.id, 0))
        for day, sizes in sorted(beds.items()):
            if len(sizes) == 2 and all(sizes.values()) and _differ_in_size(*sizes.values()):
                each = (f"{id} has a {kind.label} of {n:,} beds" for id, n in sizes.items())
                yield day, f"on {day}, {', and '.join(each)}"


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
