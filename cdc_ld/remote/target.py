"""Writes to the store that receives a mirror, and confirms each write by reading it back.

A status of 200 proves nothing: a store may ignore an update, or apply only a part of it.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import groupby
from operator import itemgetter

from pyoxigraph import NamedNode

from cdc_ld.http_client import with_retries
from cdc_ld.remote.client import Client, UnavailableError, without_query
from cdc_ld.remote.rows import count, select
from cdc_ld.remote.state import State, read_states, state_update
from cdc_ld.remote.steps import (
    TERMS_PER_QUERY,
    Addition,
    Update,
    batches,
    dropping,
    in_graphs,
)

# Virtuoso compiles an update as a program, and runs out of memory on a long one.
_TRIPLES_PER_UPDATE, _GRAPHS_PER_DROP = 400, 100
_FEW_GRAPHS = 10


class NotAppliedError(UnavailableError):
    """The store accepted a write, and does not show its effect. It may only be late."""

    has_extra_triples = False
    """Whether the store has more than was added, so that adding again cannot help."""


@dataclass(frozen=True, slots=True)
class Target:
    """The store that receives the mirror: its client, and the URLs that accept writes."""

    client: Client
    update_url: str
    graph_store_url: str | None

    def send(self, step: Update | Addition) -> None:
        """Send one step and confirm it. Retry if the store is unavailable or did not apply it."""
        for write in (writes := self._writes(step))[:-1]:
            with_retries(write)
        repeated = writes[-1:]

        def attempt() -> None:
            nonlocal repeated
            for write in repeated:
                write()
            for check in step.checks:
                if (found := count(self.client, check.pattern)) != check.expected:
                    repeated = writes  # any of them may be the one that was lost
                    error = self._not_applied(
                        f"{found:,} triples where there should be {check.expected:,}"
                    )
                    error.has_extra_triples = isinstance(step, Addition) and found > check.expected
                    raise error

        with_retries(attempt)

    def save_state(self, state: State) -> State:
        """Write the mirror's state to the store, confirm it, and return it."""

        def attempt() -> None:
            self.client.update(self.update_url, state_update(state))
            if state not in read_states(self.client):
                raise self._not_applied("a state of the mirror other than the one that was sent")

        with_retries(attempt)
        return state

    def drop(self, graphs: Sequence[str]) -> None:
        """Remove these graphs. A run of empty ones takes only one query."""
        for candidates in batches(graphs, TERMS_PER_QUERY):
            query = f"SELECT ?g {{ {in_graphs(candidates)} }} LIMIT 1"
            if with_retries(partial(select, self.client, query)):
                for batch in batches(candidates, _GRAPHS_PER_DROP):
                    self.send(dropping(batch))

    def _not_applied(self, what: str) -> NotAppliedError:
        return NotAppliedError(
            f"{without_query(self.update_url)} accepted an update, but did not apply all of it: "
            f"{without_query(self.client.url)} has {what}. Check the store's log, that the "
            "account may write, and that the URLs belong to one store."
        )

    def _writes(self, step: Update | Addition) -> list[Callable[[], None]]:
        """Return a function for each request of a step."""
        update, url = partial(self.client.update, self.update_url), self.graph_store_url
        if isinstance(step, Update):
            return [partial(update, step.text)]
        # The Graph Store Protocol takes one graph at a time, so many small ones share an update.
        posts, inserted = [], {}
        for graph, lines in step.graphs.items():
            is_worth_a_request = len(step.graphs) <= _FEW_GRAPHS or len(lines) > _TRIPLES_PER_UPDATE
            if url and lines and is_worth_a_request:
                posts.append(partial(self.client.add_to_graph, url, graph, "".join(lines)))
            else:
                inserted[graph] = lines
        return [*posts, *(partial(update, text) for text in _insertions(inserted))]


def _insertions(graphs: Mapping[str, Sequence[str]]) -> Iterator[str]:
    """Yield the INSERT DATA updates that add these lines to their graphs."""
    quads = [(graph, line) for graph, lines in graphs.items() for line in lines]
    for batch in batches(quads, _TRIPLES_PER_UPDATE):
        blocks = (
            f"GRAPH {NamedNode(graph)} {{\n{''.join(line for _, line in group)}}}"
            for graph, group in groupby(batch, itemgetter(0))
        )
        yield f"INSERT DATA {{ {' '.join(blocks)} }}"
