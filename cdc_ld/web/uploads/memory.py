"""What the site remembers for one token: the columns it confirmed, and its answers about totals.

It is kept in `mappings/tokens/<token id>/`, so a backup holds it. Nothing else reads that folder.
"""

import json
import tempfile
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

from cdc_ld.files import write_atomically
from cdc_ld.formats.table.mapping_file import parse_mapping
from cdc_ld.model.entry import ReadOptions
from cdc_ld.model.errors import StoreError
from cdc_ld.store.folder import DataFolder
from cdc_ld.store.locks import exclusively

NAME_PREFIX = "confirmed-"
"""The start of the name of each mapping that a sender confirmed."""

MAX_MAPPINGS, MAX_MAPPING_BYTES = 30, 128_000
MAX_ANSWERS, MAX_NAME_LENGTH = 200, 300
_MAPPINGS, _ANSWERS = f"{NAME_PREFIX}*.toml", "totals.json"


@dataclass(frozen=True, slots=True)
class Memory:
    """A token's mappings and answers, or a set of changes to them."""

    mappings: Mapping[str, str] = field(default_factory=dict)
    """The TOML of each mapping, by its name. Among changes, "" removes a mapping."""
    is_total: Mapping[str, bool] = field(default_factory=dict)
    """Whether a row is a total, by the row's name or id. The newest answer is last."""

    def updated(self, changes: "Memory") -> "Memory":
        """Return this memory with the changes made."""
        answered = {name.casefold() for name in changes.is_total}
        kept = {name: a for name, a in self.is_total.items() if name.casefold() not in answered}
        return Memory({**self.mappings, **changes.mappings}, kept | dict(changes.is_total))

    def applied(self, options: ReadOptions, scratch: Path) -> ReadOptions:
        """Return options that read with this memory. The options' own answers come first.

        The mappings are copied into `scratch`, so that a submission reads the same
        ones from start to end, whatever other requests confirm meanwhile.
        """
        folder = Path(tempfile.mkdtemp(dir=scratch))
        for name, text in self.mappings.items():
            if text:
                (folder / f"{name}.toml").write_text(text, encoding="utf-8")
        given = {name.casefold() for name in (*options.totals, *options.not_totals)}
        answers = [(name, a) for name, a in self.is_total.items() if name.casefold() not in given]
        return replace(
            options,
            sender_mappings=folder,
            totals=(*options.totals, *(name for name, is_total in answers if is_total)),
            not_totals=(*options.not_totals, *(name for name, is_total in answers if not is_total)),
        )


class TokenMemory:
    """The folder that holds one token's memory."""

    def __init__(self, site: DataFolder, token_id: str) -> None:
        self._folder = site.mappings / "tokens" / token_id
        self._lock = site.path / "token-mappings.lock"

    def load(self) -> Memory:
        """Return what is remembered. Raises StoreError if a file is damaged."""
        mappings = {}
        for path in sorted(self._folder.glob(_MAPPINGS)):
            try:
                mappings[path.stem] = path.read_text(encoding="utf-8-sig")
                parse_mapping(path.stem, mappings[path.stem])
            except FileNotFoundError:  # another request has just removed it
                continue
            except ValueError as error:
                raise StoreError(f"{path} is damaged: {error} Mend it or delete it.") from None
        return Memory(mappings, self._answers())

    def save(self, changes: Memory) -> None:
        """Make the changes. If the token then has too many of anything, forget the oldest."""
        if changes == Memory():
            return
        self._folder.mkdir(parents=True, exist_ok=True)
        with exclusively(self._lock):
            for name, text in changes.mappings.items():
                if text:
                    write_atomically(self._folder / f"{name}.toml", text)
                else:
                    (self._folder / f"{name}.toml").unlink(missing_ok=True)
            by_age = sorted(
                self._folder.glob(_MAPPINGS),
                key=lambda path: (path.stem in changes.mappings, path.stat().st_mtime_ns),
            )
            for path in by_age[:-MAX_MAPPINGS]:
                path.unlink()
            if changes.is_total:
                answers = Memory(is_total=self._answers()).updated(changes).is_total
                kept = [each for each in answers.items() if len(each[0]) <= MAX_NAME_LENGTH]
                write_atomically(self._folder / _ANSWERS, json.dumps(dict(kept[-MAX_ANSWERS:])))

    def _answers(self) -> dict[str, bool]:
        path = self._folder / _ANSWERS
        try:
            return {name: answer is True for name, answer in json.loads(path.read_bytes()).items()}
        except FileNotFoundError:
            return {}
        except (ValueError, AttributeError):
            raise StoreError(f"{path} is damaged. Mend it or delete it.") from None
