"""A mirrored site as a Source, for a web node that has no data of its own."""

import time
from datetime import datetime

from cdc_ld.model.errors import StoreError
from cdc_ld.remote.client import Client, UnavailableError
from cdc_ld.remote.rows import select
from cdc_ld.remote.state import State, data_graph, read_states
from cdc_ld.store.source import Solution, Source

_PATIENCE_SECONDS = 3


class RemoteSource(Source):
    def __init__(self, client: Client, state: State) -> None:
        self.iris, self.number, self.version = state.iris, state.number, state.version
        self.modified = datetime.fromisoformat(state.modified)
        self.client = client
        self.state = state

    def select(self, query: str) -> list[Solution]:
        graph = data_graph(self.iris)
        if "GRAPH " not in query:
            return select(self.client, query, [graph])
        # With a dataset, each of perhaps thousands of archives would have to be named in it.
        head, _, rest = query.partition("{")
        pattern, _, tail = rest.rpartition("}")
        return select(self.client, f"{head}{{ GRAPH <{graph}> {{{pattern}}} }}{tail}")


class RemoteSite:
    """Finds the site in the store, and follows it from one state to the next."""

    def __init__(self, client: Client, base_url: str) -> None:
        """`base_url` matters only if the store holds several sites."""
        self._client = client
        self._base_url = base_url
        self._latest: RemoteSource | None = None
        self.seen: State | None = None
        """As the store last gave it, even in an unfinished mirror."""

    def base_path(self) -> str:
        """Without waiting for a mirror: the request does that, once."""
        state = self.seen or self._state()
        return state.iris.base_path if state else ""

    def current(self) -> RemoteSource:
        """A store that is being written holds part of a submission, so that is waited out."""
        deadline = time.monotonic() + _PATIENCE_SECONDS
        while (state := self._state()) is None or state.pending:
            if time.monotonic() > deadline:
                raise UnavailableError("The store holds no mirror, or its mirror is unfinished.")
            time.sleep(0.1)
        if self._latest is None or self._latest.state != state:
            self._latest = RemoteSource(self._client, state)
        return self._latest

    def still_has(self, source: Source) -> bool:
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
        self.seen = states[0]
        return states[0]
