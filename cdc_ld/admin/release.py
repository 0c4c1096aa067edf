"""Freezes the current snapshot under a name."""

import json
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from cdc_ld.admin.repair import install_tables, rebuilt_tables
from cdc_ld.export.downloads import downloads_for, write_download
from cdc_ld.files import (
    make_folder,
    patiently,
    remove_leftover,
    remove_set_aside,
    sync,
    sync_tree,
    write_atomically,
)
from cdc_ld.kinds.registry import KINDS
from cdc_ld.model.dates import utc_now
from cdc_ld.model.entry import Progress, no_progress
from cdc_ld.model.errors import CdcLdError
from cdc_ld.ownership import hand_over
from cdc_ld.settings import load_settings
from cdc_ld.store.checksums import checksum_of, write_checksums
from cdc_ld.store.folder import DataFolder
from cdc_ld.store.health import tables_state
from cdc_ld.store.locks import exclusively
from cdc_ld.store.releases import DESCRIPTION, FILES, LOCK, NAME, Release, is_release, release
from cdc_ld.store.snapshot import Snapshot
from cdc_ld.store.verification import Effort


def make_release(
    folder: DataFolder, name: str, description: str | None, progress: Progress
) -> Release:
    """Save the current snapshot and its downloads as a release, and return the release.

    Submissions can continue meanwhile. The release appears atomically.
    """
    if not NAME.fullmatch(name):
        raise CdcLdError(
            f"{name!r} cannot name a release. Use up to 64 letters, digits and . _ -, as in "
            "2020-Q2 or v1.0, and do not end it in .jsonld, .ttl or .nt."
        )
    snapshot, settings = folder.current(), load_settings(folder.path)
    make_folder(folder.releases)
    with exclusively(folder.releases / LOCK):
        _require_free_name(folder, name)
        about = {
            "name": name,
            "created": utc_now().isoformat(),
            "title": settings.title,
            "description": description or settings.description,
            "publisher": settings.publisher,
            "license": settings.license,
        }
        draft = folder.releases / ".draft"
        remove_leftover(draft)  # left by a crash
        remove_set_aside(folder.releases)
        try:
            progress("Verifying the data", 0, None)
            snapshot.verify()
            with folder.without_repairs():
                snapshot.copy_to(draft)
            write_release(draft, about, progress)
            patiently(lambda: draft.rename(folder.releases / name))
            sync(folder.releases)
        finally:
            with suppress(OSError):
                remove_leftover(draft)
    return release(folder.releases, name)


def _require_free_name(folder: DataFolder, name: str) -> None:
    for path in folder.releases.iterdir():
        if path.name.casefold() == name.casefold():
            if is_release(path):
                raise CdcLdError(f"There is a release {name} already, and it never changes.")
            raise CdcLdError(f"{path} is in the way. Move it, or choose another name.")


def write_release(path: Path, about: Mapping[str, Any], progress: Progress = no_progress) -> None:
    """Turn the snapshot in the folder `path`, which no one reads yet, into a release on disk.

    This writes its downloads, its release.json and their checksums. `about` has the members name,
    created, title, description, publisher and license, and may have erased. Damaged tables are
    rebuilt.
    """
    snapshot = Snapshot(path)
    snapshot.verify()
    if snapshot.checksums.read() is None or tables_state(snapshot, Effort.FULL) != "ok":
        progress("Rebuilding the tables", 0, None)
        with rebuilt_tables(snapshot) as rebuilt:
            install_tables(snapshot, rebuilt)
    checksums, files = dict(snapshot.checksums.read() or {}), []
    downloads = downloads_for(snapshot, KINDS.values())
    make_folder(path / FILES)
    for done, download in enumerate(downloads):
        progress("Writing the release's files", done, len(downloads))
        name = f"{FILES}/{download.name}"
        checksums[name] = written = write_download(download, snapshot, path / name)
        files.append({"name": download.name, "size": written.size, "sha256": written.sha256})
    snapshot.graph.verify()  # it may have been damaged meanwhile
    members = {**about, "submission": snapshot.number, "files": files}
    write_atomically(path / DESCRIPTION, json.dumps(members, indent=2) + "\n")
    write_checksums(path, checksums | {DESCRIPTION: checksum_of(path / DESCRIPTION)})
    hand_over(path)
    sync_tree(path)
