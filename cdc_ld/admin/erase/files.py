"""Erases a text from the data folder's other files: settings, uploads and remembered mappings."""

import re
from collections.abc import Iterator
from pathlib import Path

from cdc_ld.admin.erase.texts import Texts
from cdc_ld.settings import Settings, load_settings
from cdc_ld.store.folder import DataFolder
from cdc_ld.store.releases import LOCK, list_releases

_DESCRIBING = ("title", "description", "publisher")
_ESCAPE = re.compile(r"\\u([0-9A-Fa-f]{4})")
_MAX_BYTES = 10 << 20


def _holds(path: Path, texts: Texts) -> bool:
    """Return whether a file's name or content holds a text, also in JSON's or TOML's escapes."""
    try:
        content = path.read_bytes().decode(errors="replace")
    except FileNotFoundError:  # the server has just removed it
        return False
    plain = _ESCAPE.sub(lambda match: chr(int(match[1], 16)), content)
    return any(map(texts.occur_in, (path.name, *plain.splitlines())))


def _files_in(*folders: Path) -> Iterator[Path]:
    return (path for folder in folders for path in sorted(folder.rglob("*")) if path.is_file())


def disposable_files(folder: DataFolder, texts: Texts) -> list[Path]:
    """Return what cdc-ld keeps for senders that holds a text. A sender can give each of them again.

    That is a pending upload whose file name has it, or a token's remembered mapping or answers.
    """
    if not texts:
        return []
    uploads = [p.parent for p in folder.pending_uploads.glob("*/*.json") if _holds(p, texts)]
    return uploads + [p for p in _files_in(folder.mappings / "tokens") if _holds(p, texts)]


def erased_settings(folder: DataFolder, texts: Texts) -> dict[str, tuple[str, str]]:
    """Return the old and new value of each setting that describes the site and holds a text."""
    saved, defaults = load_settings(folder.path), Settings()
    found = {n: own for n in _DESCRIBING if (own := getattr(saved, n)) != getattr(defaults, n)}
    return {name: (old, texts.erased(old)) for name, old in found.items() if texts.occur_in(old)}


def operators_files(folder: DataFolder, texts: Texts) -> list[Path]:
    """Return the other files that hold a text. They are the operator's, and are never changed."""
    if not texts:
        return []
    own = (folder.snapshots, folder.releases, folder.pending_uploads, folder.scratch)
    others = [path for path in sorted(folder.path.iterdir()) if path not in own]
    files = [*filter(Path.is_file, others), *_files_in(*filter(Path.is_dir, others))]
    return [p for p in files if p.stat().st_size <= _MAX_BYTES and _holds(p, texts)]


def unsearched(folder: DataFolder) -> list[Path]:
    """Return what someone else put among the snapshots and releases, such as a copy of one."""
    listing = list_releases(folder.releases)
    known = {folder.current().path, *(each.path for each in listing.releases)}
    found = (*folder.snapshots.glob("*"), *folder.releases.glob("*"))
    return sorted(path for path in found if path not in known and path.name != LOCK)
