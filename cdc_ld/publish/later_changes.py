"""Finds the submissions that changed something after a given one, and are still in force."""

import pyoxigraph as ox

from cdc_ld.kinds.registry import KINDS, split_report_iri
from cdc_ld.model.vocabulary import CAP
from cdc_ld.rdf.submissions import submission_number
from cdc_ld.store.lookup import reports_ever
from cdc_ld.store.snapshot import Snapshot
from cdc_ld.store.source import values

_REVERTS = "SELECT ?by ?undone { ?by cap:reverts ?undone }"
_SUBMISSION, _CHANGED_HOSPITAL = ox.NamedNode(CAP.submission), ox.NamedNode(CAP.changedHospital)


class LaterChanges:
    """The changes that followed one submission.

    A later submission and its revert cancel out. So submissions can be reverted one after another,
    the newest first.
    """

    def __init__(self, snapshot: Snapshot, number: int) -> None:
        self.reverted_by: int | None = None
        """The submission that has undone this one, unless that was undone too."""
        self._snapshot = snapshot
        self._sources: dict[str, dict[str, list[str]]] = {}
        self._in_force = set(range(number + 1, snapshot.number + 1))
        pairs = ((row["by"], row["undone"]) for row in values(snapshot, _REVERTS))
        for by, undone in sorted((tuple(map(submission_number, p)) for p in pairs), reverse=True):
            if by in self._in_force and undone == number:
                self.reverted_by = by
            elif by in self._in_force and undone > number:
                self._in_force -= {by, undone}

    def of_report(self, iri: str) -> set[int]:
        """Return those that published, replaced or withdrew a version of a report."""
        if not self._in_force:
            return set()
        found = set()
        for quad in self._snapshot.store.quads_for_pattern(ox.NamedNode(iri), _SUBMISSION, None):
            terms = (quad.object, quad.graph_name)
            found |= {
                submission_number(term.value) for term in terms if isinstance(term, ox.NamedNode)
            }
        return found & self._in_force

    def of_hospital(self, iri: str) -> set[int]:
        """Return those that added, edited or removed a hospital."""
        quads = self._snapshot.store.quads_for_pattern(None, _CHANGED_HOSPITAL, ox.NamedNode(iri))
        subjects = (quad.subject for quad in quads)
        return {
            submission_number(s.value) for s in subjects if isinstance(s, ox.NamedNode)
        } & self._in_force

    def of_day(self, hospital: str, day: str) -> set[int]:
        """Return those that changed a report from which a day's record could be derived."""
        if not self._in_force:
            return set()
        if hospital not in self._sources:
            by_day = self._sources[hospital] = {}
            links = tuple({kind.link for kind in KINDS.values() if kind.derive})
            for iri in reports_ever(self._snapshot, hospital, links):
                _, kind, key = split_report_iri(iri)
                if kind.derive:
                    by_day.setdefault(key[:10], []).append(iri)  # a key starts with its day
        return {n for iri in self._sources[hospital].get(day, ()) for n in self.of_report(iri)}
