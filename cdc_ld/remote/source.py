"""Reads a mirrored site as a `Source`, for a replica, which has no data folder."""

import time
from collections.abc import Callable
from datetime import datetime

from cdc_ld.algebra.nodes import Graph
from cdc_ld.algebra.parser import parse
from cdc_ld.algebra.serializer import serialize
from cdc_ld.algebra.traversal import walk
from cdc_ld.model.errors import StoreError
from cdc_ld.model.iris import SiteIris
from cdc_ld.model.vocabulary import PREFIXES
from cdc_ld.remote.client import Client, UnavailableError
from cdc_ld.remote.probes import check_echo, check_probes
from cdc_ld.remote.rows import select
from cdc_ld.remote.scope import scoped
from cdc_ld.remote.state import State, data_graph, read_states
from cdc_ld.settings import Settings
from cdc_ld.store.source import Solution, Source

_MAX_WAIT_SECONDS = 3


class StoredCopy(Source):
    """Whatever a store has of a site, whether or not its mirror is finished."""

    def __init__(self, client: Client, site_iris: SiteIris) -> None:
        self.client, self.iris = client, site_iris

    def select(self, query: str) -> list[Solution]:
        """Return the rows of a SELECT query, with the site's data as its default graph."""
        parsed = parse(query, None, PREFIXES) if "GRAPH " in query else None
        if parsed and any(isinstance(node, Graph) for node in walk(parsed)):
            return select(self.client, serialize(scoped(parsed, self.iris)))
        return select(self.client, query, [data_graph(self.iris)])


class RemoteSource(StoredCopy):
    """A mirrored site's data in one state of the mirror."""

    def __init__(self, client: Client, state: State) -> None:
        super().__init__(client, state.iris)
        self.number, self.version = state.number, state.version
        self.modified = datetime.fromisoformat(state.modified)
        self.state = state


class RemoteSite:
    """Finds a site's mirror in the store, and tracks its state as the mirror is updated."""

    def __init__(self, client: Client, base_url: str) -> None:
        """Prepare to read a store. `base_url` chooses the site if the store holds several."""
        self._client = client
        self._base_url = base_url
        self._latest: RemoteSource | None = None
        self._neighbours: frozenset[str] = frozenset()
        """The base URLs of the other sites that were seen beside the one that is served."""
        self.last_state: State | None = None
        """The state that was last read from the store, even if the mirror was unfinished."""
        self.on_change: Callable[[], None] = lambda: None
        """Called when the data that was served is no longer the store's."""

    def base_path(self) -> str:
        """Return the path of the site's base URL, or "" if the store has no mirror.

        This does not wait for an unfinished mirror, so that a request waits only once, in
        `current`.
        """
        state = self.last_state or self.read_state()
        return state.iris.base_path if state else ""

    def current(self) -> RemoteSource:
        """Return the site's current data, or raise UnavailableError if the mirror is unfinished.

        During an update the store holds only part of a submission, so this first waits a few
        seconds for the update to end. Raises StoreError if the store changes the values it holds.
        """
        deadline = time.monotonic() + _MAX_WAIT_SECONDS
        while (state := self.read_state()) is None or state.pending:
            if time.monotonic() > deadline:
                raise UnavailableError("The store holds no mirror, or its mirror is unfinished.")
            time.sleep(0.1)
        latest = self._latest
        if latest is None or latest.state != state:
            if not check_probes(self._client, state.iris):
                check_echo(self._client)
            latest = self._latest = RemoteSource(self._client, state)
        return latest

    def is_current(self, source: Source) -> bool:
        """Return whether the mirror is still in the state that `source` was made from."""
        return isinstance(source, RemoteSource) and self.read_state() == source.state

    def read_state(self) -> State | None:
        """Return the state of the site's mirror, or None if the store holds no mirror."""
        states = {state.base_url: state for state in read_states(self._client)}
        state = states.get(self._base_url)
        if state and not state.pending:
            self._neighbours = frozenset(states) - {state.base_url}
        # With no base URL set, the only site is meant, wherever a rebase has moved it.
        is_unset = self._base_url == Settings().base_url
        if not state and is_unset and len(states) == 1 and not states.keys() & self._neighbours:
            [state] = states.values()
        latest = self._latest
        if latest and latest.state != state:
            self._latest = None
            self.on_change()
        if states and not state:
            holds = "several sites" if len(states) > 1 else f"no site at {self._base_url}"
            urls = ", ".join(states)
            raise StoreError(f"The store holds {holds}. Set base_url to one of {urls}.")
        self.last_state = state or self.last_state
        return state
