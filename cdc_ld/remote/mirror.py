"""Keeps a store in step with a site. Its state is in the store, so any run can resume."""

import hashlib
import secrets
from dataclasses import dataclass, replace

from pyoxigraph import NamedNode

from cdc_ld.http_client import with_retries
from cdc_ld.model.entry import Progress
from cdc_ld.rdf.terms import lines_of
from cdc_ld.remote.client import Client
from cdc_ld.remote.plan import Addition, Update, drop, plan
from cdc_ld.remote.state import DESCRIBING, State, data_graph, read_states, state_update
from cdc_ld.settings import Settings
from cdc_ld.store.lookup import stored_document
from cdc_ld.store.snapshot import Snapshot

# Virtuoso compiles an update as a program, and runs out of room for a long one.
_TRIPLES_AN_UPDATE = 400


@dataclass(frozen=True, slots=True)
class Target:
    client: Client
    update_url: str
    graph_store_url: str | None

    def send(self, step: Update | Addition) -> None:
        if isinstance(step, Update):
            with_retries(lambda: self.client.update(self.update_url, step.text))
        elif url := self.graph_store_url:
            with_retries(lambda: self.client.add_to_graph(url, step.graph, "".join(step.lines)))
        else:
            for start in range(0, len(step.lines), _TRIPLES_AN_UPDATE):
                lines = "".join(step.lines[start : start + _TRIPLES_AN_UPDATE])
                self.send(Update(f"INSERT DATA {{ GRAPH {NamedNode(step.graph)} {{\n{lines}}} }}"))

    def record(self, state: State) -> State:
        self.send(Update(state_update(state)))
        return state


def mirror(snapshot: Snapshot, settings: Settings, target: Target, progress: Progress) -> bool:
    """Returns whether there was anything to send."""
    base, described = snapshot.iris.base, {n: getattr(settings, n) for n in DESCRIBING}
    states = with_retries(lambda: read_states(target.client))
    state = next((each for each in states if each.base_url == base), None)
    is_ours = state is not None and state.last == _mark(snapshot, state.last[0])
    if (
        state
        and is_ours
        and not state.pending
        and (state.number, state.settings) == (snapshot.number, described)
    ):
        return False
    if state is None or not is_ours:
        state = _start_afresh(snapshot, state, target)
    is_untouched = state.last[0] == 0 or (state.number == 0 and state.version == snapshot.version)
    if state.pending != snapshot.version:
        # Until a first load ends, `version` names the snapshot that began it in an empty store.
        version = snapshot.version if is_untouched else state.version
        last = _mark(snapshot, snapshot.number)
        state = replace(state, pending=snapshot.version, steps_done=0, last=last, version=version)
        target.record(state)
    steps = plan(snapshot, state.number, is_untouched)
    for done in range(state.steps_done, len(steps)):
        progress("Mirroring", done, len(steps))
        target.send(steps[done]())
        target.record(replace(state, steps_done=done + 1))
    version, modified = f"{snapshot.number}-{secrets.token_hex(8)}", snapshot.modified.isoformat()
    target.record(State(base, snapshot.number, version, modified, described, state.last))
    return True


def _start_afresh(snapshot: Snapshot, state: State | None, target: Target) -> State:
    """The store has nothing of this site, or has another history, as after a restore."""
    site_iris, last = snapshot.iris, state.last[0] if state else snapshot.number
    # No snapshot has this fingerprint, so a run that is killed here starts here again.
    target.record(State(site_iris.base, last=(last, "being cleared"), pending="none"))
    for graph in (
        data_graph(site_iris),
        *map(site_iris.archive, range(1, last + 1) if state else ()),
    ):
        target.send(Update(drop(graph)))
    return State(site_iris.base)


def _mark(snapshot: Snapshot, number: int) -> tuple[int, str]:
    lines = lines_of(stored_document(snapshot, snapshot.iris.submission(number)))
    return number, hashlib.sha256("".join(sorted(lines)).encode()).hexdigest()[:32]
