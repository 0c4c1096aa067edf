"""Tells whether a mirror in the store has this site's history, also under another base URL."""

import hashlib
from dataclasses import dataclass
from functools import cached_property

from cdc_ld.model.iris import SiteIris
from cdc_ld.model.vocabulary import CAP, PROV, SCHEMA
from cdc_ld.rdf.submissions import COUNTS, ERASED_HASH, SUBMISSION_PROPERTIES, submission_number
from cdc_ld.rdf.terms import lines_of
from cdc_ld.remote.client import Client
from cdc_ld.remote.probes import has_probes
from cdc_ld.remote.source import StoredCopy
from cdc_ld.remote.state import BEING_CLEARED, State
from cdc_ld.store.documents import documents
from cdc_ld.store.history import last_erasure, last_with_action
from cdc_ld.store.lookup import stored_document
from cdc_ld.store.snapshot import Snapshot
from cdc_ld.store.source import Source

_COMPARED_SUBMISSIONS = 20
# An erasure changes what people wrote, such as a file's name. These facts are the site's own.
_UNERASED = (PROV.endedAtTime, CAP.action, SCHEMA.sha256, *(getattr(CAP, name) for name in COUNTS))


@dataclass(frozen=True)
class Lineage:
    """A snapshot's history, to compare with the mirrors in a store."""

    snapshot: Snapshot

    def fingerprint(self, number: int, site_iris: SiteIris | None = None) -> tuple[int, str]:
        """Return a submission's number and a hash of its triples, which tells histories apart.

        With `site_iris`, it is the hash that the submission had under that base URL.
        """
        own = self.snapshot.iris
        lines = lines_of(stored_document(self.snapshot, own.submission(number)))
        if site_iris:
            lines = [line.replace(f"<{own.base}/", f"<{site_iris.base}/") for line in lines]
        return number, hashlib.sha256("".join(sorted(lines)).encode()).hexdigest()[:32]

    def can_continue(self, state: State) -> bool:
        """Return whether this site's mirror needs only the later submissions."""
        return state.last == self.fingerprint(state.last[0]) and not self.is_erased_since(state)

    def is_erased_since(self, state: State) -> bool:
        """Return whether an erasure has rewritten history since a mirror got its data."""
        # An unfinished first load has no complete submission, and holds data of `last` at most.
        return last_erasure(self.snapshot) > (state.number or state.last[0])

    def being_cleared(self, base_url: str, state: State | None) -> State:
        """Return the state of a copy of this site that is to be emptied.

        No snapshot has its fingerprint, so a run that is killed starts with the clearing again.
        """
        last = max(state.last[0] if state else 0, self.snapshot.number)
        return State(base_url, last=(last, BEING_CLEARED), pending=self._clearing_mark)

    def is_former_copy(self, state: State, client: Client, last_base_url: str | None) -> bool:
        """Return whether a mirror under another base URL is a copy of this site.

        `last_base_url` is the one under which the data folder last wrote to this store, if known.
        """
        is_recorded, last = state.base_url == last_base_url, state.last[0]
        if state.pending == self._clearing_mark:
            return is_recorded or last_with_action(self.snapshot, "rebase") > 0
        if not is_recorded and not 0 < last < last_with_action(self.snapshot, "rebase"):
            return False
        is_erased = self.is_erased_since(state)
        has_moved_already = last_base_url == self.snapshot.iris.base and not is_erased
        if has_moved_already and has_probes(client, state.iris):
            return False  # it was removed once, so another data folder has written it since
        if state.last == self.fingerprint(last, state.iris):
            return True
        if is_erased:
            numbers = {1, *range(max(1, last - _COMPARED_SUBMISSIONS), last + 1)}
            return self._shares(StoredCopy(client, state.iris), numbers, _UNERASED)
        # After a restore, or in a copy that was left half cleared, only the start is the same.
        is_comparable = is_recorded or state.last[1] == BEING_CLEARED
        return is_comparable and self._shares(StoredCopy(client, state.iris), {1}, ())

    def _shares(self, copy: Source, numbers: set[int], only: tuple[str, ...]) -> bool:
        """Return whether the copy has any of these submissions, and all that we know of those."""
        theirs = _facts(copy, numbers, only)
        ours = _facts(self.snapshot, {number for number, _, _ in theirs}, only)
        return bool(ours) and ours <= theirs

    @cached_property
    def _clearing_mark(self) -> str:
        """Return a text that is this site's under any base URL, and that outlasts the data."""
        facts = sorted(_facts(self.snapshot, {1}, _UNERASED))
        return f"clearing {hashlib.sha256(repr(facts).encode()).hexdigest()[:32]}"


def _facts(source: Source, numbers: set[int], only: tuple[str, ...]) -> set[tuple[int, str, str]]:
    """Return the number, the property and the value of the literals about these submissions."""
    nodes = documents(source, map(source.iris.submission, numbers), SUBMISSION_PROPERTIES)
    return {
        (submission_number(subject), predicate, term.value)
        for subject, node in nodes.items()
        for predicate, terms in node.items()
        for term in terms
        if (predicate, term.value) != (SCHEMA.sha256, ERASED_HASH)
        if (predicate in only if only else predicate not in (PROV.used, CAP.archive))
    }
