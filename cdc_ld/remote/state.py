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
BEING_CLEARED = "being cleared"
"""The fingerprint of a mirror whose data cannot be trusted, and has to be loaded again."""


@dataclass(frozen=True, slots=True)
class State:
    """A mirror's progress, and the site's description.

    It is stored as one JSON literal, so that a reader sees all of it or none. The names of these
    fields are that literal's keys. Earlier releases refuse a key that they do not know.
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
    """What an unfinished run is doing, such as the id of its plan, or else None."""
    steps_done: int = 0

    @property
    def iris(self) -> SiteIris:
        """Return the IRIs of the mirrored site."""
        return SiteIris(self.base_url)


def data_graph(site_iris: SiteIris) -> str:
    """Return the name of the store's graph that holds the site's current data."""
    return site_iris.dataset


def state_graph(site_iris: SiteIris) -> str:
    """Return the name of the store's graph that holds the mirror's state."""
    return f"{site_iris.base}/#mirror"


def read_states(client: Client) -> list[State]:
    """Return the state of each site that is mirrored in the store."""
    query = f"SELECT ?g ?state {{ GRAPH ?g {{ ?site <{CAP.mirrorState}> ?state }} }}"
    states: dict[str, State] = {}
    for row in select(client, query):
        try:
            stored = json.loads(row["state"].value)
            state = State(**(stored | {"last": tuple(stored["last"])}))
        except (ValueError, TypeError, KeyError):
            raise StoreError(f"The mirror's state in {row['g']} cannot be read.") from None
        if row["g"].value != state_graph(state.iris):
            continue
        if states.setdefault(state.base_url, state) != state:
            # The store added a state without deleting the one before, so neither can be trusted.
            last = max(state.last[0], states[state.base_url].last[0])
            states[state.base_url] = State(state.base_url, last=(last, BEING_CLEARED), pending="?")
    return list(states.values())


def state_update(state: State) -> str:
    """Return the SPARQL update that replaces the stored state with this one."""
    graph, site = NamedNode(state_graph(state.iris)), NamedNode(state.iris.dataset)
    about, text = f"{site} <{CAP.mirrorState}>", literal(json.dumps(asdict(state)))
    return (
        f"DELETE WHERE {{ GRAPH {graph} {{ {about} ?old }} }} ;\n"
        f"INSERT DATA {{ GRAPH {graph} {{ {about} {text} }} }}"
    )
