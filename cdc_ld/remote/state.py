"""The state that a mirror keeps about itself in the store, and the names of its graphs."""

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

MIRRORED_SETTINGS = ("title", "description", "publisher", "license", "sample", "stale_days")
"""The settings that replicas take from the main server."""


@dataclass(frozen=True, slots=True)
class State:
    """A mirror's progress, and the site's description.

    It is stored as one JSON literal, so that a reader sees all of it or none. The names of these
    fields are that literal's keys.
    """

    base_url: str
    number: int = 0
    """The number of the last submission that is completely in the store."""
    version: str = ""
    """An id that changes after each run that sends anything."""
    modified: str = ""
    settings: dict[str, Any] = field(default_factory=dict)
    last: tuple[int, str] = (0, "")
    """The number and fingerprint of the last submission that was sent, even in part."""
    pending: str | None = None
    """The version of the snapshot that an unfinished run is sending, or else None."""
    steps_done: int = 0

    @property
    def iris(self) -> SiteIris:
        """Return the IRIs of the mirrored site."""
        return SiteIris(self.base_url)


def data_graph(site_iris: SiteIris) -> str:
    """Return the name of the store's graph that holds the site's current data."""
    return site_iris.dataset


def read_states(client: Client) -> list[State]:
    """Return the state of each site that is mirrored in the store."""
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
    """Return the SPARQL update that replaces the stored state with this one."""
    graph, site = NamedNode(_state_graph(state)), NamedNode(state.iris.dataset)
    about, text = f"{site} <{CAP.mirrorState}>", literal(json.dumps(asdict(state)))
    return (
        f"DELETE WHERE {{ GRAPH {graph} {{ {about} ?old }} }} ;\n"
        f"INSERT DATA {{ GRAPH {graph} {{ {about} {text} }} }}"
    )


def _state_graph(state: State) -> str:
    return f"{state.base_url}/#mirror"
