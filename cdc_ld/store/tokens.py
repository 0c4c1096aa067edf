"""The tokens with which hospitals submit. Only their hashes are stored."""

import hashlib
import hmac
import json
import secrets
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path

from cdc_ld.files import write_atomically
from cdc_ld.model.dates import instant_text, utc_now
from cdc_ld.model.errors import NotFoundError, StoreError
from cdc_ld.model.identifiers import Identifier
from cdc_ld.store.locks import exclusively

FILE_NAME = "tokens.json"


@dataclass(frozen=True, slots=True)
class Token:
    """The stored record of one token, which has the hash of its secret."""

    id: str
    name: str
    """The holder's name, which is published with each submission that uses the token."""
    sha256: str
    hospitals: tuple[Identifier, ...] | None
    """The hospitals that the token may change; None for all."""
    created: str
    revoked: str | None = None


def digest(secret: str) -> str:
    """Return the SHA-256 of a secret.

    A secret of 256 random bits cannot be guessed, so a fast hash with no salt is enough.
    """
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()


class Tokens:
    """A site's token file.

    The file is read at each use, so a revocation takes effect at once in every process.
    """

    def __init__(self, folder: Path) -> None:
        self._path = folder / FILE_NAME

    def all(self) -> list[Token]:
        """Return every token, including revoked ones."""
        try:
            tokens = []
            for stored in json.loads(self._path.read_bytes()):
                scope = stored.pop("hospitals")
                hospitals = None if scope is None else tuple(Identifier(**each) for each in scope)
                tokens.append(Token(hospitals=hospitals, **stored))
            return tokens
        except FileNotFoundError:
            return []
        except (ValueError, TypeError, KeyError, AttributeError):
            raise StoreError(f"{self._path} is damaged. Restore it from a backup.") from None

    def active(self) -> dict[str, Token]:
        """Return the tokens that are not revoked, by id."""
        return {token.id: token for token in self.all() if not token.revoked}

    def find(self, secret: str) -> Token | None:
        """Return the active token that has this secret, or None."""
        given = digest(secret)
        return next(
            (t for t in self.active().values() if hmac.compare_digest(t.sha256, given)), None
        )

    def create(self, name: str | None, hospitals: Sequence[Identifier]) -> tuple[Token, str]:
        """Create a token, and return it with its secret, which cannot be read again.

        If `hospitals` is empty, the token covers all hospitals.
        """
        token_id = secrets.token_hex(4)
        secret = f"cdcld_{token_id}_{secrets.token_hex(32)}"
        scope, now = tuple(hospitals) or None, instant_text(utc_now())
        token = Token(token_id, name or f"token {token_id}", digest(secret), scope, now)
        self.update(lambda tokens: [*tokens, token])
        return token, secret

    def revoke(self, id_or_secret: str) -> Token:
        """Revoke a token and return it. Raises NotFoundError if there is no such token."""
        given = digest(id_or_secret)
        token = next((t for t in self.all() if t.id == id_or_secret or t.sha256 == given), None)
        if token is None:
            raise NotFoundError("There is no such token. `cdc-ld token list` shows their ids.")
        revoked = replace(token, revoked=token.revoked or instant_text(utc_now()))
        self.update(lambda tokens: [revoked if t.id == token.id else t for t in tokens])
        return revoked

    def update(self, change: Callable[[list[Token]], list[Token]]) -> None:
        """Replace the tokens with what `change` makes of them."""
        # Not the writer's lock: a revocation must not wait for a long import.
        with exclusively(self._path.with_suffix(".lock")):
            text = json.dumps([asdict(token) for token in change(self.all())], indent=2)
            write_atomically(self._path, text + "\n", mode=0o600)
