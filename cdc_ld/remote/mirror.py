"""Copies a site's changes to a remote store. Progress is saved there, so any run can resume."""

import hashlib
import secrets
from dataclasses import dataclass, replace

from pyoxigraph import NamedNode

from cdc_ld.http_client import with_retries
from cdc_ld.model.entry import Progress
from cdc_ld.rdf.terms import lines_of
from cdc_ld.remote.client import Client
from cdc_ld.remote.plan import Addition, Update, clear_graph, plan
from cdc_ld.remote.state import MIRRORED_SETTINGS, State, data_graph, read_states, state_update
from cdc_ld.settings import Settings
from cdc_ld.store.lookup import stored_document
from cdc_ld.store.snapshot import Snapshot

# Virtuoso compiles an update as a program, and runs out of memory on a long one.
_TRIPLES_PER_UPDATE = 400


@dataclass(frozen=True, slots=True)
class Target:
    """The store that receives the mirror: its client, and the URLs that accept writes."""

    client: Client
    update_url: str
    graph_store_url: str | None

    def send(self, step: Update | Addition) -> None:
        """Send one step of the plan to the store, and retry if the store is unavailable."""
        if isinstance(step, Update):
            with_retries(lambda: self.client.update(self.update_url, step.text))
        elif url := self.graph_store_url:
            with_retries(lambda: self.client.add_to_graph(url, step.graph, "".join(step.lines)))
        else:
            for start in range(0, len(step.lines), _TRIPLES_PER_UPDATE):
                lines = "".join(step.lines[start : start + _TRIPLES_PER_UPDATE])
                self.send(Update(f"INSERT DATA {{ GRAPH {NamedNode(step.graph)} {{\n{lines}}} }}"))

    def save_state(self, state: State) -> State:
        """Write the mirror's state to the store, and return it."""
        self.send(Update(state_update(state)))
        return state


def mirror(snapshot: Snapshot, settings: Settings, target: Target, progress: Progress) -> bool:
    """Bring the store up to date with a snapshot, and return whether anything had to be sent."""
    base, mirrored = snapshot.iris.base, {n: getattr(settings, n) for n in MIRRORED_SETTINGS}
    states = with_retries(lambda: read_states(target.client))
    state = next((each for each in states if each.base_url == base), None)
    has_same_history = state is not None and state.last == _fingerprint(snapshot, state.last[0])
    if (
        state
        and has_same_history
        and not state.pending
        and (state.number, state.settings) == (snapshot.number, mirrored)
    ):
        return False
    if state is None or not has_same_history:
        state = _clear_site(snapshot, state, target)
    is_store_empty = state.last[0] == 0 or (state.number == 0 and state.version == snapshot.version)
    if state.pending != snapshot.version:
        # Until a first load ends, `version` names the snapshot that began it in an empty store.
        version = snapshot.version if is_store_empty else state.version
        last = _fingerprint(snapshot, snapshot.number)
        state = replace(state, pending=snapshot.version, steps_done=0, last=last, version=version)
        target.save_state(state)
    steps = plan(snapshot, state.number, is_store_empty)
    for done in range(state.steps_done, len(steps)):
        progress("Mirroring", done, len(steps))
        target.send(steps[done]())
        target.save_state(replace(state, steps_done=done + 1))
    version, modified = f"{snapshot.number}-{secrets.token_hex(8)}", snapshot.modified.isoformat()
    target.save_state(State(base, snapshot.number, version, modified, mirrored, state.last))
    return True


def _clear_site(snapshot: Snapshot, state: State | None, target: Target) -> State:
    """Clear the site's graphs in the store, and return the state of an empty mirror.

    This is for a store that has nothing of the site, or has a different history, as after a
    restore.
    """
    site_iris, last = snapshot.iris, state.last[0] if state else snapshot.number
    # No snapshot has this fingerprint, so a run that is killed here starts here again.
    target.save_state(State(site_iris.base, last=(last, "being cleared"), pending="none"))
    for graph in (
        data_graph(site_iris),
        *map(site_iris.archive, range(1, last + 1) if state else ()),
    ):
        target.send(Update(clear_graph(graph)))
    return State(site_iris.base)


def _fingerprint(snapshot: Snapshot, number: int) -> tuple[int, str]:
    """Return a submission's number and a hash of its triples, which tells histories apart."""
    lines = lines_of(stored_document(snapshot, snapshot.iris.submission(number)))
    return number, hashlib.sha256("".join(sorted(lines)).encode()).hexdigest()[:32]
