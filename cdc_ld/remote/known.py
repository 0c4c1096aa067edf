"""The stores that a data folder has been mirrored to, and how to bring one up to date.

for known in known_mirrors(folder):
    update_mirror(folder, known)
"""

import json
from collections.abc import Callable
from dataclasses import asdict, dataclass, field, replace

from cdc_ld.files import write_atomically
from cdc_ld.http_client import with_retries
from cdc_ld.model.entry import Progress, no_progress
from cdc_ld.model.errors import StoreError
from cdc_ld.remote.client import Client, checked_url, without_credentials
from cdc_ld.remote.mirror import mirror
from cdc_ld.remote.state import read_states
from cdc_ld.remote.target import Target
from cdc_ld.settings import load_settings
from cdc_ld.store.folder import DataFolder
from cdc_ld.store.locks import exclusively

FILE_NAME = "mirrors.json"
_REQUEST_SECONDS = 600


@dataclass(frozen=True, slots=True)
class Mirror:
    """The URLs of a store that holds a mirror. The names of the fields are the file's keys."""

    query_url: str
    update_url: str
    graph_store_url: str | None = None
    base_url: str | None = None
    """The site's base URL when the store was last brought up to date."""
    lacks_parameters: bool = False
    """Whether a URL had parameters that were left out, because they may be a key."""


@dataclass(frozen=True, slots=True)
class MirrorRun:
    """The outcome of bringing a mirror up to date."""

    number: int
    """The number of the last submission, which the store now has."""
    version: str
    """The version of the snapshot that the store now has."""
    has_sent: bool
    warnings: list[str] = field(default_factory=list)


def known_mirrors(folder: DataFolder) -> list[Mirror]:
    """Return the stores that the site has been mirrored to. Raise StoreError if that is unknown."""
    path = folder.path / FILE_NAME
    try:
        mirrors = [Mirror(**entry) for entry in json.loads(path.read_bytes())]
        if all(isinstance(url, str) for m in mirrors for url in (m.query_url, m.update_url)):
            return mirrors
    except FileNotFoundError:
        return []
    except OSError as error:
        raise StoreError(f"{path} cannot be read: {error.strerror}.") from None
    except (ValueError, TypeError):
        pass
    raise StoreError(f"{path} is damaged. Delete it, and run `cdc-ld mirror` for each store.")


def update_mirror(
    folder: DataFolder,
    known: Mirror,
    progress: Progress = no_progress,
    on_wait: Callable[[], None] | None = None,
) -> MirrorRun:
    """Bring a store up to date with the site, and record it in the data folder.

    The login comes from the environment. Raises CdcLdError if the store cannot be reached, or
    cannot be brought up to date. `on_wait` is called while another run holds the lock.
    """
    graph_store_url = known.graph_store_url and checked_url(known.graph_store_url)
    client = Client(known.query_url, _REQUEST_SECONDS)
    target = Target(client, checked_url(known.update_url), graph_store_url)
    folder.require()
    if known.lacks_parameters:
        _require_same_store(known, client)
    # Two runs at once could each undo what the other has sent.
    with exclusively(folder.path / "mirror.lock", on_wait=on_wait):
        snapshot, entry, warnings = folder.current(), _public(known), []
        try:
            recorded = {each.query_url: each for each in known_mirrors(folder)}
        except StoreError as error:
            recorded, warnings = None, [f"This store was not recorded. {error}"]
        before = (recorded or {}).get(entry.query_url)
        last_base_url = before.base_url if before else None
        has_sent = mirror(snapshot, load_settings(folder.path), target, progress, last_base_url)
        entry = replace(entry, base_url=snapshot.iris.base)
        if recorded is not None and entry != before:
            warnings += _save(folder, [*(recorded | {entry.query_url: entry}).values()])
    return MirrorRun(snapshot.number, snapshot.version, has_sent, warnings)


def _public(known: Mirror) -> Mirror:
    given = (known.query_url, known.update_url, known.graph_store_url)
    query, update = without_credentials(known.query_url), without_credentials(known.update_url)
    urls = (query, update, known.graph_store_url and without_credentials(known.graph_store_url))
    return Mirror(*urls, lacks_parameters=known.lacks_parameters or urls != given)


def _require_same_store(known: Mirror, client: Client) -> None:
    """Raise StoreError unless URLs that lack some parameters still lead to the site's mirror."""
    if known.base_url not in [s.base_url for s in with_retries(lambda: read_states(client))]:
        raise StoreError(
            f"{known.query_url} holds no mirror of this site. Its URL had parameters that were "
            "not recorded. Run `cdc-ld mirror` with the whole URL."
        )


def _save(folder: DataFolder, mirrors: list[Mirror]) -> list[str]:
    """Write the list of mirrors, and return a warning if that fails."""
    path = folder.path / FILE_NAME
    try:
        write_atomically(path, json.dumps([asdict(each) for each in mirrors], indent=2) + "\n")
    except OSError as error:
        return [
            f"{path} could not be written: {error.strerror}. So `cdc-ld erase` will not know of "
            "this store."
        ]
    return []
