"""Freezes the current snapshot under a name."""

import json
import shutil
from pathlib import Path

from cdc_ld.export.downloads import downloads_for, ensure_download
from cdc_ld.files import sha256_of, sync, sync_tree
from cdc_ld.kinds.registry import KINDS
from cdc_ld.model.dates import utc_now
from cdc_ld.model.entry import Progress
from cdc_ld.model.errors import CdcLdError
from cdc_ld.settings import load_settings
from cdc_ld.store.folder import DataFolder
from cdc_ld.store.locks import exclusively
from cdc_ld.store.releases import DESCRIPTION, FILES, NAME, Release, release
from cdc_ld.store.snapshot import Snapshot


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
    snapshot = folder.current()
    folder.releases.mkdir(exist_ok=True)
    with exclusively(folder.releases / ".lock"):
        if name.casefold() in (path.name.casefold() for path in folder.releases.iterdir()):
            raise CdcLdError(f"There is a release {name} already, and it never changes.")
        draft = folder.releases / ".draft"
        shutil.rmtree(draft, ignore_errors=True)  # left by a crash
        try:
            _write(draft, folder, snapshot, name, description, progress)
            sync_tree(draft)
            draft.rename(folder.releases / name)
            sync(folder.releases)
        finally:
            shutil.rmtree(draft, ignore_errors=True)
    return release(folder.releases, name)


def _write(
    draft: Path,
    folder: DataFolder,
    snapshot: Snapshot,
    name: str,
    description: str | None,
    progress: Progress,
) -> None:
    snapshot.copy_to(draft)
    downloads, files = downloads_for(snapshot, KINDS.values()), []
    for done, download in enumerate(downloads):
        progress("Writing the release's files", done, len(downloads))
        path = ensure_download(download, snapshot, draft / FILES)
        files.append({"name": path.name, "size": path.stat().st_size, "sha256": sha256_of(path)})
    settings = load_settings(folder.path)
    about = {
        "name": name,
        "created": utc_now().isoformat(),
        "submission": snapshot.number,
        "title": settings.title,
        "description": description or settings.description,
        "publisher": settings.publisher,
        "license": settings.license,
        "files": files,
    }
    (draft / DESCRIPTION).write_text(json.dumps(about, indent=2) + "\n", encoding="utf-8")
