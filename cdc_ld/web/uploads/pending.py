"""Uploads that wait between their preview and their publication.

A draft's random ticket stands in for the token on the pages that follow, so the token itself is
never written into a page. Only the ticket's hash is stored, as the name of the draft's folder.
An upload may hold rows about patients, so it waits encrypted, with a key made from the ticket.
"""

import hmac
import json
import secrets
import shutil
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives.ciphers import Cipher, algorithms, modes

from cdc_ld.files import write_whole
from cdc_ld.model.entry import InputFile
from cdc_ld.store.tokens import digest

LIFETIME_SECONDS = 3600
_MAX_PER_TOKEN = 10
_ABOUT = "draft.json"
_NONCE_BYTES, _TAG_BYTES, _CHUNK = 12, 16, 1 << 20


class DamagedUploadError(Exception):
    """A waiting file is not as it was written."""


@dataclass(frozen=True, slots=True)
class PendingUpload:
    path: Path
    token_id: str
    expires: float
    files: Sequence[InputFile]
    """Encrypted."""
    options: Mapping[str, str]
    numbers: Mapping[str, str] = field(default_factory=dict)
    """What was typed into the form in place of a file. It holds only counts."""

    def save(self) -> None:
        files = [[file.name, file.path.name] for file in self.files]
        about = {"token_id": self.token_id, "expires": self.expires, "options": self.options}
        write_whole(
            self.path / _ABOUT, json.dumps({**about, "files": files, "numbers": self.numbers})
        )

    def opened(self, ticket: str, folder: Path) -> list[InputFile]:
        """Return plain copies of its files, written in `folder`.

        Raises FileNotFoundError if its content was dropped.
        """
        if not self.files and not self.numbers:
            raise FileNotFoundError(self.path)
        return [_unseal(file, ticket, folder / file.path.name) for file in self.files]

    def drop_content(self) -> None:
        """Remove the files and numbers, once they are published. The ticket stays valid."""
        for file in self.files:
            file.path.unlink(missing_ok=True)
        if self.numbers:
            with suppress(FileNotFoundError):  # newer uploads have cleared it away
                replace(self, numbers={}).save()


class PendingUploads:
    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def start(self, token_id: str) -> tuple[str, Path]:
        """A new ticket, and an empty folder for its draft."""
        own = sorted((d for d in self._living() if d.token_id == token_id), key=_written)
        for pending in own[: 1 - _MAX_PER_TOKEN]:
            shutil.rmtree(pending.path, ignore_errors=True)
        ticket = secrets.token_urlsafe(32)
        path = self._folder / digest(ticket)
        path.mkdir(mode=0o700, parents=True)
        return ticket, path

    def find(self, ticket: str) -> PendingUpload | None:
        return _read(self._folder / digest(ticket))

    def _living(self) -> Iterator[PendingUpload]:
        """Clears away the others. A folder with no description may be one that is being filled."""
        for path in self._folder.glob("*"):
            if pending := _read(path):
                yield pending
                continue
            with suppress(OSError):
                if (
                    path / _ABOUT
                ).exists() or time.time() - path.stat().st_mtime > LIFETIME_SECONDS:
                    shutil.rmtree(path)


def _cipher(ticket: str, nonce: bytes) -> Cipher[modes.GCM]:
    key = hmac.digest(ticket.encode(errors="replace"), b"draft files", "sha256")
    return Cipher(algorithms.AES256(key), modes.GCM(nonce))


def seal(file: InputFile, ticket: str, folder: Path) -> InputFile:
    """An encrypted copy in `folder`: the nonce, the content, the tag."""
    nonce, target = secrets.token_bytes(_NONCE_BYTES), folder / file.path.name
    encryptor = _cipher(ticket, nonce).encryptor()
    with file.path.open("rb") as plain, target.open("wb") as sealed:
        sealed.write(nonce)
        while chunk := plain.read(_CHUNK):
            sealed.write(encryptor.update(chunk))
        sealed.write(encryptor.finalize() + encryptor.tag)
    return InputFile(file.name, target)


def _unseal(file: InputFile, ticket: str, target: Path) -> InputFile:
    try:
        size = file.path.stat().st_size - _NONCE_BYTES - _TAG_BYTES
        with file.path.open("rb") as sealed, target.open("wb") as plain:
            decryptor = _cipher(ticket, sealed.read(_NONCE_BYTES)).decryptor()
            for done in range(0, size, _CHUNK):
                plain.write(decryptor.update(sealed.read(min(_CHUNK, size - done))))
            plain.write(decryptor.finalize_with_tag(sealed.read()))
    except (InvalidTag, ValueError):
        raise DamagedUploadError(file.name) from None
    return InputFile(file.name, target)


def _written(pending: PendingUpload) -> float:
    with suppress(OSError):
        return (pending.path / _ABOUT).stat().st_mtime
    return 0


def _read(path: Path) -> PendingUpload | None:
    try:
        about = json.loads((path / _ABOUT).read_bytes())
    except (OSError, ValueError):
        return None
    files = [InputFile(name, path / stored) for name, stored in about.pop("files")]
    return PendingUpload(path, files=files, **about) if about["expires"] > time.time() else None
