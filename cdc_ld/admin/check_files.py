"""Checks the files of a site's snapshot and releases, and repairs those that are only copies."""

from collections.abc import Iterator
from contextlib import ExitStack, suppress
from pathlib import Path

from cdc_ld.admin.repair import install_tables, rebuilt_tables, restore_download
from cdc_ld.model.entry import Progress
from cdc_ld.model.errors import CdcLdError, StoreError
from cdc_ld.model.problems import Problem, SourceLocation
from cdc_ld.store.checksums import CHECKSUMS
from cdc_ld.store.folder import DataFolder
from cdc_ld.store.health import tables_state
from cdc_ld.store.locks import exclusively
from cdc_ld.store.releases import FILES, LOCK, Release, list_releases, release
from cdc_ld.store.snapshot import Snapshot
from cdc_ld.store.tables import have_same_rows
from cdc_ld.store.verification import Effort, is_intact

_DAMAGED = "they or their checksums were missing, damaged or unlike the graph"
_ALTERED = "the file was missing, or not as it was released"


def check_tables(
    folder: DataFolder, snapshot: Snapshot, name: str, is_forced: bool = False
) -> Iterator[Problem]:
    """Compare a verified snapshot's tables with its graph, and replace them if there is a reason.

    Having no checksums is one, and so is `is_forced`. `name` says which tables they are.
    """
    with rebuilt_tables(snapshot) as rebuilt, folder.without_repairs():
        state, location = tables_state(snapshot, Effort.FULL), SourceLocation(name)
        is_alike = snapshot.number == 0 or have_same_rows(rebuilt, snapshot.path)
        is_damaged, failure = state == "damaged" or not is_alike, None
        if is_damaged or is_forced or snapshot.checksums.read() is None:
            try:
                install_tables(snapshot, rebuilt)
            except OSError as error:
                failure = f"{snapshot.path} cannot be written: {error.strerror}"
    if failure and is_damaged:
        yield location.error("damaged-tables", f"{_DAMAGED}, and are not repaired. {failure}.")
    elif failure:
        yield location.warning("damaged-tables", f"they could not be rebuilt. {failure}.")
    elif is_damaged:
        yield location.warning("damaged-tables", f"{_DAMAGED}. They have been rebuilt.")


def check_releases(folder: DataFolder, progress: Progress, is_forced: bool) -> Iterator[Problem]:
    """Check and repair each release. One that is damaged does not stop the others."""
    listing = list_releases(folder.releases)
    for name in (*listing.damaged, *(each.name for each in listing.releases)):
        progress(f"Checking the release {name}", 0, None)
        yield from _check_release(folder, name, is_forced)


def _check_release(folder: DataFolder, name: str, is_forced: bool = False) -> list[Problem]:
    with ExitStack() as stack:
        with suppress(OSError):  # the folder is read-only
            stack.enter_context(exclusively(folder.releases / LOCK))
        try:
            found = release(folder.releases, name)
            snapshot = found.snapshot()
            snapshot.verify()
            problems = list(_check_downloads(found, snapshot))
            # A first checksum would also vouch for release.json, which may be what is damaged.
            if snapshot.checksums.read() or all(p.severity != "error" for p in problems):
                tables = f"the tables of the release {name}"
                problems += check_tables(folder, snapshot, tables, is_forced)
            return problems
        except (CdcLdError, OSError, RuntimeError) as error:
            return [SourceLocation(f"the release {name}").error("damaged-release", str(error))]


def _check_downloads(found: Release, snapshot: Snapshot) -> Iterator[Problem]:
    for file in found.files:
        path = found.path / FILES / file.name
        if is_intact(path, file.checksum, Effort.FULL):
            continue
        location, is_restored = SourceLocation(str(path)), False
        with suppress(OSError):
            is_restored = restore_download(snapshot, file)
        if is_restored:
            yield location.warning("damaged-release", f"{_ALTERED}. It has been written again.")
        else:
            yield location.error("damaged-release", f"{_ALTERED}. Restore it from a backup.")


def lacks_checksums(folder: DataFolder) -> bool:
    """Return whether the current snapshot or a release has never had checksums."""
    paths = (folder.current().path, *(r.path for r in list_releases(folder.releases).releases))
    return any(map(_is_unchecked, paths))


def add_checksums(folder: DataFolder) -> Iterator[Problem]:
    """Check the snapshot and the releases that have no checksums, and give them theirs."""
    snapshot = folder.current()
    if _is_unchecked(snapshot.path):
        try:
            snapshot.verify()
            yield from check_tables(folder, snapshot, "the tables")
        except StoreError as error:
            yield SourceLocation(str(folder.path)).error("damaged-store", str(error))
    for each in list_releases(folder.releases).releases:
        if _is_unchecked(each.path):
            yield from _check_release(folder, each.name)


def _is_unchecked(path: Path) -> bool:
    return not (path / CHECKSUMS).exists()
