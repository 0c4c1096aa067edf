"""Copies a site's changes to a remote store. Progress is saved there, so any run can resume."""

import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from cdc_ld.http_client import with_retries
from cdc_ld.model.entry import Progress
from cdc_ld.remote.lineage import Lineage
from cdc_ld.remote.plan import plan, plan_id
from cdc_ld.remote.probes import UnfaithfulStoreError, check_probes, probe_steps
from cdc_ld.remote.state import MIRRORED_SETTINGS, State, data_graph, read_states, state_graph
from cdc_ld.remote.target import NotAppliedError, Target
from cdc_ld.settings import Settings
from cdc_ld.store.snapshot import Snapshot


def mirror(
    snapshot: Snapshot,
    settings: Settings,
    target: Target,
    progress: Progress,
    last_base_url: str | None = None,
) -> bool:
    """Bring the store up to date with a snapshot, and return whether anything had to be sent.

    `last_base_url` is the base URL that the site had when it last wrote to this store, if known.
    """
    base, lineage, client = snapshot.iris.base, Lineage(snapshot), target.client
    states = {state.base_url: state for state in with_retries(lambda: read_states(client))}
    found = states.pop(base, None)
    former = with_retries(
        lambda: [s for s in states.values() if lineage.is_former_copy(s, client, last_base_url)]
    )
    # From here on, no replica serves a former copy.
    former = [target.save_state(lineage.being_cleared(each.base_url, each)) for each in former]
    if found and lineage.can_continue(found):
        state = found
    else:
        _clear(target.save_state(lineage.being_cleared(base, found)), target)
        state = State(base)
    for each in former:
        _clear(each, target)
        target.drop([state_graph(each.iris)])
    with _reloading_after_damage(lineage, state, target):
        return _catch_up(lineage, settings, state, target, progress) or bool(former)


def _clear(state: State, target: Target) -> None:
    """Empty every graph of a site's copy, except the graph of its state."""
    site_iris = state.iris
    target.drop([site_iris.archive(number) for number in range(1, state.last[0] + 1)])
    target.drop([site_iris.curation_graph, data_graph(site_iris)])


@contextmanager
def _reloading_after_damage(lineage: Lineage, state: State, target: Target) -> Iterator[None]:
    """If the block finds wrong data in the store, stop the replicas until a run has reloaded."""
    try:
        yield
    except (NotAppliedError, UnfaithfulStoreError) as error:
        if isinstance(error, UnfaithfulStoreError) or error.has_extra_triples:
            target.save_state(lineage.being_cleared(state.base_url, state))
        raise


def _catch_up(
    lineage: Lineage, settings: Settings, state: State, target: Target, progress: Progress
) -> bool:
    """Send what a mirror in this state lacks, and return whether there was anything."""
    snapshot, mirrored = lineage.snapshot, {n: getattr(settings, n) for n in MIRRORED_SETTINGS}
    is_current = not state.pending and (state.number, state.settings) == (snapshot.number, mirrored)
    if not (is_current and with_retries(lambda: check_probes(target.client, snapshot.iris))):
        for step in probe_steps(snapshot.iris):
            target.send(step)
        with_retries(lambda: check_probes(target.client, snapshot.iris))
    if is_current:
        return False
    is_store_empty = state.last[0] == 0 or (state.number == 0 and state.version == snapshot.version)
    if state.pending != plan_id(snapshot):
        # Until a first load ends, `version` names the snapshot that began it in an empty store.
        version = snapshot.version if is_store_empty else state.version
        last = lineage.fingerprint(snapshot.number)
        state = replace(state, pending=plan_id(snapshot), steps_done=0, last=last, version=version)
        target.save_state(state)
    steps = plan(snapshot, state.number, is_store_empty)
    for done in range(state.steps_done, len(steps)):
        progress("Mirroring", done, len(steps))
        target.send(steps[done]())
        if done + 1 < len(steps):
            target.save_state(replace(state, steps_done=done + 1))
    version, modified = f"{snapshot.number}-{secrets.token_hex(8)}", snapshot.modified.isoformat()
    target.save_state(
        State(state.base_url, snapshot.number, version, modified, mirrored, state.last)
    )
    return True
