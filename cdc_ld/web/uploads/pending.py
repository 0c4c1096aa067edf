"""Pending uploads: those that wait between their preview and their publication.

Each has a random ticket, which the following pages send in place of the token, so the token is
never written into a page. Only the ticket's hash is stored, as the name of the upload's folder. An
upload may hold rows about patients, so it is encrypted with a key derived from the ticket.

An upload can be checked again with other choices. Each check is a revision, whose name follows a
dot in the ticket, so that a page cannot publish what another page previewed.
"""

import hmac
import json
import secrets
import shutil
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path

from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives.ciphers import Cipher, algorithms, modes

from cdc_ld.files import write_atomically
from cdc_ld.model.entry import InputFile
from cdc_ld.store.checksums import checked_json, parse_checked_json
from cdc_ld.store.tokens import digest
from cdc_ld.web.uploads.memory import Memory
from cdc_ld.web.uploads.options import Given

LIFETIME_SECONDS = 3600
_MAX_PER_TOKEN = 10
_METADATA = "draft.json"
_NONCE_BYTES, _TAG_BYTES, _CHUNK = 12, 16, 1 << 20


class DamagedUploadError(Exception):
    """A pending upload's file has changed since it was encrypted."""


@dataclass(frozen=True, slots=True)
class PendingUpload:
    """One upload that has been checked, and waits for its sender to publish it."""

    path: Path
    token_id: str
    expires: float
    files: Sequence[InputFile]
    """The uploaded files, encrypted."""
    options: Given
    numbers: Mapping[str, str] = field(default_factory=dict)
    """What was typed into the form in place of a file. It holds only counts."""
    revision: str = ""
    memory: Memory = field(default_factory=Memory)
    """The mappings and answers that the upload was checked with, and will be published with."""
    changes: Memory = field(default_factory=Memory)
    """What the sender has confirmed and answered. It is remembered once the upload is published."""
    used_mappings: Sequence[str] = ()
    """The names of the mappings in `memory` that the upload's tables are read with."""

    @property
    def has_files(self) -> bool:
        """Return whether the upload has files that are not published yet."""
        return any(file.path.exists() for file in self.files)

    @property
    def used_changes(self) -> Memory:
        """Return the changes without the mappings that none of the tables is read with."""
        given = self.changes.mappings
        used = {name: text for name, text in given.items() if name in self.used_mappings}
        removed = {name: "" for name, text in given.items() if used and not text}
        return Memory(used | removed, self.changes.is_total)

    def ticket(self, earlier: str) -> str:
        """Return the ticket of this revision, given that of any revision."""
        return ".".join(filter(None, (_secret(earlier), self.revision)))

    def revised(self, options: Given, memory: Memory, changes: Memory) -> "PendingUpload":
        """Return a new revision of the upload, which is not saved yet."""
        revision = secrets.token_hex(4)
        return replace(self, options=options, memory=memory, changes=changes, revision=revision)

    def save(self) -> None:
        """Write the upload's metadata into its folder."""
        files = [[file.name, file.path.name] for file in self.files]
        metadata = asdict(self) | {"files": files}
        del metadata["path"]
        write_atomically(self.path / _METADATA, checked_json(metadata))

    def decrypted_files(self, ticket: str, folder: Path) -> list[InputFile]:
        """Write decrypted copies of the files into `folder`, and return them.

        Raises FileNotFoundError after `drop_content`.
        """
        if not self.files and not self.numbers:
            raise FileNotFoundError(self.path)
        return [_decrypt(file, ticket, folder / file.path.name) for file in self.files]

    def drop_content(self) -> None:
        """Remove the files and numbers, once they are published. The ticket stays valid."""
        for file in self.files:
            file.path.unlink(missing_ok=True)
        if self.numbers:
            with suppress(FileNotFoundError):  # newer uploads have evicted this one
                replace(self, numbers={}).save()


class PendingUploads:
    """The folder of a site's pending uploads."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def start(self, token_id: str) -> tuple[str, Path]:
        """Return a new ticket, and an empty folder for its upload.

        A token that has too many pending uploads loses its oldest.
        """
        own = sorted(
            (each for each in self._unexpired() if each.token_id == token_id), key=_saved_at
        )
        for pending in own[: 1 - _MAX_PER_TOKEN]:
            shutil.rmtree(pending.path, ignore_errors=True)
        ticket = secrets.token_urlsafe(32)
        path = self._folder / digest(ticket)
        path.mkdir(mode=0o700, parents=True)
        return ticket, path

    def discard_if_unsaved(self, path: Path) -> None:
        """Remove a folder from `start` whose upload was never saved, because its check failed."""
        if not (path / _METADATA).exists():
            shutil.rmtree(path, ignore_errors=True)

    def find(self, ticket: str) -> PendingUpload | None:
        """Return the upload that has this ticket, or None if it is unknown or has expired."""
        return _read(self._folder / digest(_secret(ticket)))

    def _unexpired(self) -> Iterator[PendingUpload]:
        """Yield the uploads that have not expired, and delete the others.

        A recent folder with no metadata is kept, because a request may still be filling it.
        """
        for path in self._folder.glob("*"):
            if pending := _read(path):
                yield pending
                continue
            with suppress(OSError):
                if (
                    path / _METADATA
                ).exists() or time.time() - path.stat().st_mtime > LIFETIME_SECONDS:
                    shutil.rmtree(path)


def _secret(ticket: str) -> str:
    return ticket.partition(".")[0]


def _cipher(ticket: str, nonce: bytes) -> Cipher[modes.GCM]:
    key = hmac.digest(_secret(ticket).encode(errors="replace"), b"draft files", "sha256")
    return Cipher(algorithms.AES256(key), modes.GCM(nonce))


def encrypt(file: InputFile, ticket: str, folder: Path) -> InputFile:
    """Write an encrypted copy of a file into `folder`: the nonce, the content and the GCM tag."""
    nonce, target = secrets.token_bytes(_NONCE_BYTES), folder / file.path.name
    encryptor = _cipher(ticket, nonce).encryptor()
    with file.path.open("rb") as plain, target.open("wb") as encrypted:
        encrypted.write(nonce)
        while chunk := plain.read(_CHUNK):
            encrypted.write(encryptor.update(chunk))
        encrypted.write(encryptor.finalize() + encryptor.tag)
    return InputFile(file.name, target)


def _decrypt(file: InputFile, ticket: str, target: Path) -> InputFile:
    try:
        size = file.path.stat().st_size - _NONCE_BYTES - _TAG_BYTES
        with file.path.open("rb") as encrypted, target.open("wb") as plain:
            decryptor = _cipher(ticket, encrypted.read(_NONCE_BYTES)).decryptor()
            for done in range(0, size, _CHUNK):
                plain.write(decryptor.update(encrypted.read(min(_CHUNK, size - done))))
            plain.write(decryptor.finalize_with_tag(encrypted.read()))
    except (InvalidTag, ValueError):
        raise DamagedUploadError(file.name) from None
    return InputFile(file.name, target)


def _saved_at(pending: PendingUpload) -> float:
    with suppress(OSError):
        return (pending.path / _METADATA).stat().st_mtime
    return 0


def _read(path: Path) -> PendingUpload | None:
    try:
        metadata = json.loads(content := (path / _METADATA).read_bytes())
        if "revision" in metadata:  # an older release wrote neither a revision nor a checksum
            metadata = parse_checked_json(content)
    except (OSError, ValueError):
        return None
    files = [InputFile(name, path / stored) for name, stored in metadata.pop("files")]
    metadata |= {name: Memory(**metadata.get(name, {})) for name in ("memory", "changes")}
    metadata["options"].setdefault("rules", "cdc")  # an older release knew no others
    return (
        PendingUpload(path, files=files, **metadata) if metadata["expires"] > time.time() else None
    )
