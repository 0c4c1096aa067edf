"""Says which parts of a data folder do not match their checksums, for a health check."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from cdc_ld.store import verification
from cdc_ld.store.checksums import Checksums, ChecksumsFile
from cdc_ld.store.releases import Release, list_releases
from cdc_ld.store.snapshot import Snapshot
from cdc_ld.store.verification import Effort, damaged_files

TablesState = Literal["ok", "damaged", "unchecked"]


@dataclass(frozen=True, slots=True)
class Health:
    """The state of the parts of a site that it can run without."""

    tables: TablesState
    damaged_releases: list[str]

    @property
    def is_degraded(self) -> bool:
        """Return whether anything is damaged."""
        return self.tables == "damaged" or bool(self.damaged_releases)


def tables_state(snapshot: Snapshot, effort: Effort = Effort.NORMAL) -> TablesState:
    """Return whether a snapshot's tables are intact, are damaged, or have no checksums."""
    if not snapshot.checksums.path.exists():
        return "unchecked" if snapshot.number else "ok"
    if snapshot.checksums.is_damaged():
        return "damaged"
    return "ok" if snapshot.number == 0 or snapshot.tables(effort) else "damaged"


def site_health(snapshot: Snapshot, releases_folder: Path, is_thorough: bool = False) -> Health:
    """Return the health of a site. Raises StoreError if its current graph is damaged.

    Unless `is_thorough`, large releases are read only where their files have changed.
    """
    snapshot.graph.verify(is_thorough and snapshot.checksums.read() is not None)
    listing = list_releases(releases_folder)
    expected = {each: _expected(each) for each in listing.releases}
    size = sum(each.size for checksums in expected.values() for each in checksums.values())
    effort = Effort.NORMAL if is_thorough or size <= verification.SMALL_BYTES else Effort.QUICK
    damaged = [
        each.name
        for each, checksums in expected.items()
        if ChecksumsFile(each.path).is_damaged() or damaged_files(each.path, checksums, effort)
    ]
    return Health(tables_state(snapshot), sorted([*listing.damaged, *damaged]))


def _expected(release: Release) -> Checksums:
    return ChecksumsFile(release.path).read() or release.downloads()
