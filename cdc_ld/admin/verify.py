"""Verifies every file of a site that goes into a backup or comes out of one."""

from pathlib import Path

from cdc_ld.admin.repair import rebuilt_tables
from cdc_ld.model.entry import Progress
from cdc_ld.model.errors import StoreError
from cdc_ld.store.checksums import Checksum
from cdc_ld.store.folder import DataFolder
from cdc_ld.store.releases import releases
from cdc_ld.store.snapshot import Snapshot
from cdc_ld.store.tables import have_same_rows
from cdc_ld.store.tokens import Tokens
from cdc_ld.store.verification import Effort, damaged_files


def verify_site(
    folder: DataFolder, snapshot: Snapshot, progress: Progress, compares_tables: bool
) -> dict[Path, Checksum]:
    """Return the checksums of a snapshot's and the releases' files. Raises StoreError if damaged.

    Tables that have no checksums are compared with their graph if `compares_tables`.
    """
    progress("Verifying the data", 0, None)
    checksums = _verify(snapshot, {}, compares_tables)
    for release in releases(folder.releases):
        progress(f"Verifying the release {release.name}", 0, None)
        checksums |= _verify(release.snapshot(), release.downloads(), compares_tables)
    Tokens(folder.path).all()
    return checksums


def _verify(
    snapshot: Snapshot, downloads: dict[str, Checksum], compares_tables: bool
) -> dict[Path, Checksum]:
    if snapshot.checksums.is_damaged():
        raise StoreError(f"{snapshot.checksums.path} is damaged.")
    known = snapshot.checksums.read()
    expected = {**downloads, **(known or {})}
    if damaged := damaged_files(snapshot.path, expected, Effort.FULL):
        raise StoreError(f"{snapshot.path / damaged[0]} is missing or damaged.")
    snapshot.graph.verify(is_thorough=known is None)
    if known is None and compares_tables and snapshot.number:
        with rebuilt_tables(snapshot) as rebuilt:
            if not have_same_rows(rebuilt, snapshot.path):
                raise StoreError(f"The tables in {snapshot.path} are damaged.")
    return {snapshot.path / name: each for name, each in expected.items()}
