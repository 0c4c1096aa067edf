"""Reads a mirrored site as a `Source`, for a replica, which has no data folder."""

import time
from datetime import datetime

from cdc_ld.model.errors import StoreError
from cdc_ld.remote.client import Client, UnavailableError
from cdc_ld.remote.rows import select
from cdc_ld.remote.state import State, data_graph, read_states
from cdc_ld.store.source import Solution, Source

_MAX_WAIT_SECONDS = 3


class RemoteSource(Source):
    """A mirrored site's data in one state of the mirror."""

    def __init__(self, client: Client, state: State) -> None:
        self.iris, self.number, self.version = state.iris, state.number, state.version
        self.modified = datetime.fromisoformat(state.modified)
        self.client = client
        self.state = state

    def select(self, query: str) -> list[Solution]:
        """Return the rows of a SELECT query, with the site's data as its default graph."""
        graph = data_graph(self.iris)
        if "GRAPH " not in query:
            return select(self.client, query, [graph])
        # Wrap the pattern instead: a dataset would have to name every archive, perhaps thousands.
        head, _, rest = query.partition("{")
        pattern, _, tail = rest.rpartition("}")
        return select(self.client, f"{head}{{ GRAPH <{graph}> {{{pattern}}} }}{tail}")


class RemoteSite:
    """Finds a site's mirror in the store, and tracks its state as the mirror is updated."""

    def __init__(self, client: Client, base_url: str) -> None:
        """Prepare to read a store. `base_url` chooses the site if the store holds several."""
        self._client = client
        self._base_url = base_url
        self._latest: RemoteSource | None = None
        self.last_state: State | None = None
        """The state that was last read from the store, even if the mirror was unfinished."""

    def base_path(self) -> str:
        """Return the path of the site's base URL, or "" if the store has no mirror.

        This does not wait for an unfinished mirror, so that a request waits only once, in
        `current`.
        """
        state = self.last_state or self._state()
        return state.iris.base_path if state else ""

    def current(self) -> RemoteSource:
        """Return the site's current data, or raise UnavailableError if the mirror is unfinished.

        During an update the store holds only part of a submission, so this first waits a few
        seconds for the update to end.
        """
        deadline = time.monotonic() + _MAX_WAIT_SECONDS
        while (state := self._state()) is None or state.pending:
            if time.monotonic() > deadline:
                raise UnavailableError("The store holds no mirror, or its mirror is unfinished.")
            time.sleep(0.1)
        if self._latest is None or self._latest.state != state:
            self._latest = RemoteSource(self._client, state)
        return self._latest

    def is_current(self, source: Source) -> bool:
        """Return whether the mirror is still in the state that `source` was made from."""
        return isinstance(source, RemoteSource) and self._state() == source.state

    def _state(self) -> State | None:
        states = read_states(self._client)
        if len(states) > 1:
            urls = ", ".join(state.base_url for state in states)
            states = [state for state in states if state.base_url == self._base_url]
            if not states:
                raise StoreError(f"The store holds several sites. Set base_url to one of {urls}.")
        if not states:
            return None
        self.last_state = states[0]
        return states[0]
