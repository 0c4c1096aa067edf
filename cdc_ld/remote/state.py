"""What a mirror records about itself in the store, and the graphs that are its own."""

import json
from dataclasses import asdict, dataclass, field
from typing import Any

from pyoxigraph import NamedNode

from cdc_ld.model.errors import StoreError
from cdc_ld.model.iris import SiteIris
from cdc_ld.model.vocabulary import CAP
from cdc_ld.rdf.terms import literal
from cdc_ld.remote.client import Client
from cdc_ld.remote.rows import select

DESCRIBING = ("title", "description", "publisher", "license", "sample", "stale_days")
"""The settings that web nodes take from the site."""


@dataclass(frozen=True, slots=True)
class State:
    """One literal, so that a reader sees all of it or none."""

    base_url: str
    number: int = 0
    """The last submission that is wholly in the store."""
    version: str = ""
    """Differs after each run that changes anything."""
    modified: str = ""
    settings: dict[str, Any] = field(default_factory=dict)
    last: tuple[int, str] = (0, "")
    """The number and fingerprint of the last submission of which anything has been sent."""
    pending: str | None = None
    """While a run is under way, the snapshot that it sends."""
    steps_done: int = 0

    @property
    def iris(self) -> SiteIris:
        return SiteIris(self.base_url)


def data_graph(site_iris: SiteIris) -> str:
    return site_iris.dataset


def read_states(client: Client) -> list[State]:
    """One for each site that is mirrored in the store."""
    query = f"SELECT ?g ?state {{ GRAPH ?g {{ ?site <{CAP.mirrorState}> ?state }} }}"
    states = []
    for row in select(client, query):
        try:
            stored = json.loads(row["state"].value)
            state = State(**(stored | {"last": tuple(stored["last"])}))
        except (ValueError, TypeError, KeyError):
            raise StoreError(f"The mirror's state in {row['g']} cannot be read.") from None
        if row["g"].value == _state_graph(state):
            states.append(state)
    return states


def state_update(state: State) -> str:
    graph, site = NamedNode(_state_graph(state)), NamedNode(state.iris.dataset)
    about, text = f"{site} <{CAP.mirrorState}>", literal(json.dumps(asdict(state)))
    return (
        f"DELETE WHERE {{ GRAPH {graph} {{ {about} ?old }} }} ;\n"
        f"INSERT DATA {{ GRAPH {graph} {{ {about} {text} }} }}"
    )


def _state_graph(state: State) -> str:
    return f"{state.base_url}/#mirror"
