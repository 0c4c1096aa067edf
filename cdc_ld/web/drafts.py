"""Uploads that wait between their preview and their publication.

A draft's random ticket stands in for the token on the pages that follow, so the token itself is
never written into a page. Only the ticket's hash is stored, as the name of the draft's folder.
"""

import json
import secrets
import shutil
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from cdc_ld.files import write_whole
from cdc_ld.model.entry import InputFile
from cdc_ld.store.tokens import digest

LIFETIME_SECONDS = 3600
_MOST_FOR_A_TOKEN = 10
_ABOUT = "draft.json"


@dataclass(frozen=True, slots=True)
class Draft:
    path: Path
    token_id: str
    expires: float
    files: Sequence[InputFile]
    options: Mapping[str, str]

    def save(self) -> None:
        files = [[file.name, file.path.name] for file in self.files]
        about = {"token_id": self.token_id, "expires": self.expires, "options": self.options}
        write_whole(self.path / _ABOUT, json.dumps({**about, "files": files}))

    def drop_files(self) -> None:
        for file in self.files:
            file.path.unlink(missing_ok=True)


class Drafts:
    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def start(self, token_id: str) -> tuple[str, Path]:
        """A new ticket, and an empty folder for its draft."""
        own = sorted((d for d in self._living() if d.token_id == token_id), key=_written)
        for draft in own[: 1 - _MOST_FOR_A_TOKEN]:
            shutil.rmtree(draft.path, ignore_errors=True)
        ticket = secrets.token_urlsafe(32)
        path = self._folder / digest(ticket)
        path.mkdir(mode=0o700, parents=True)
        return ticket, path

    def find(self, ticket: str) -> Draft | None:
        return _read(self._folder / digest(ticket))

    def _living(self) -> Iterator[Draft]:
        """Clears away the others. A folder with no description may be one that is being filled."""
        for path in self._folder.glob("*"):
            if draft := _read(path):
                yield draft
                continue
            with suppress(OSError):
                if (
                    path / _ABOUT
                ).exists() or time.time() - path.stat().st_mtime > LIFETIME_SECONDS:
                    shutil.rmtree(path)


def _written(draft: Draft) -> float:
    with suppress(OSError):
        return (draft.path / _ABOUT).stat().st_mtime
    return 0


def _read(path: Path) -> Draft | None:
    try:
        about = json.loads((path / _ABOUT).read_bytes())
    except (OSError, ValueError):
        return None
    files = [InputFile(name, path / stored) for name, stored in about.pop("files")]
    return Draft(path, files=files, **about) if about["expires"] > time.time() else None
