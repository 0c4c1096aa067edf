"""Works out what undoing a submission involves, and which later submissions stand in its way."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace

from cdc_ld.kinds.registry import DAILY, split_report_iri
from cdc_ld.model.hospital import DETAILS, Hospital
from cdc_ld.model.iris import last_segment
from cdc_ld.model.vocabulary import CAP
from cdc_ld.publish.derived_records import was_withdrawn
from cdc_ld.publish.later_changes import LaterChanges
from cdc_ld.rdf.hospitals import HOSPITAL_PROPERTIES, stored_hospital
from cdc_ld.store.history import changed_by
from cdc_ld.store.lookup import archived_document, lookup_hospital, reports_ever, stored_links
from cdc_ld.store.snapshot import Snapshot


@dataclass(frozen=True, slots=True)
class HospitalUndo:
    """A hospital as it is, and as it was before the submission. None means that it is absent."""

    now: Hospital | None
    before: Hospital | None

    @property
    def lost_ids(self) -> set[str]:
        """Return the ids that the revert takes from the hospital."""
        return _ids(self.now) - _ids(self.before)

    @property
    def gained_ids(self) -> set[str]:
        """Return the ids that the revert gives back to the hospital."""
        return _ids(self.before) - _ids(self.now)


def _ids(hospital: Hospital | None) -> set[str]:
    return {each.slug for each in hospital.identifiers} if hospital else set()


class RevertPlan:
    """The hospitals and reports that one submission changed."""

    def __init__(self, snapshot: Snapshot, number: int) -> None:
        self.later = LaterChanges(snapshot, number)
        self._snapshot = snapshot
        self._number = number
        changed = stored_links(snapshot, snapshot.iris.submission(number), CAP.changedHospital)
        self.hospitals = {iri: self._undo(iri) for iri in sorted(changed)}
        self.reports: dict[str, list[str]] = defaultdict(list)
        """The IRIs of the reports, by their hospital's IRI."""
        for iri in changed_by(snapshot, number):
            if iri not in self.hospitals:
                self.reports[split_report_iri(iri)[0]].append(iri)

    def hospital_now(self, iri: str) -> Hospital | None:
        """Return the hospital that has this IRI, unless that is now an alias or nothing."""
        found = lookup_hospital(self._snapshot, last_segment(iri))
        return found if found and found.id == last_segment(iri) else None

    def _undo(self, iri: str) -> HospitalUndo:
        now = self.hospital_now(iri)
        only = (*HOSPITAL_PROPERTIES, CAP.curated)
        if not (nodes := archived_document(self._snapshot, iri, self._number, only)):
            return HospitalUndo(now, None)
        marks = {term.value for term in nodes[iri].get(CAP.curated, ())}
        before = stored_hospital(nodes, iri, marks.intersection(DETAILS))
        if now and not marks:
            # Format 1 did not archive the marks. Those of the details that stay the same are kept.
            same = (name for name in now.curated if getattr(now, name) == getattr(before, name))
            before = replace(before, curated=frozenset(same))
        return HospitalUndo(now, before)

    def has_day_changed(self, hospital: str, day: str) -> bool:
        """Return whether later submissions changed a day's record, or the reports that give it.

        Withdrawing the derived record does not count, since that record is to stay withdrawn.
        """
        if self.later.of_day(hospital, day):
            return True
        record = DAILY.iri(hospital, day)
        if not self.later.of_report(record):
            return False
        is_current = bool(stored_links(self._snapshot, record, CAP.submission))
        return is_current or not was_withdrawn(self._snapshot, record)

    def conflicts(self) -> dict[int, set[str]]:
        """Return the IRIs of what later submissions have changed too, by their numbers."""
        found: dict[int, set[str]] = defaultdict(set)
        for iri, numbers in (*self._hospital_conflicts(), *self._report_conflicts()):
            for number in numbers:
                found[number].add(iri)
        return dict(sorted(found.items()))

    def _hospital_conflicts(self) -> Iterator[tuple[str, set[int]]]:
        later, snapshot = self.later, self._snapshot
        for iri, undo in self.hospitals.items():
            yield iri, later.of_hospital(iri)
            if undo.lost_ids:  # a later report may have been sent under such an id
                reports = ((each, later.of_report(each)) for each in reports_ever(snapshot, iri))
                yield from (pair for pair in reports if pair[1])
            for slug in undo.gained_ids:
                if owner := lookup_hospital(snapshot, slug):
                    other = snapshot.iris.hospital(owner.id)
                    yield other, later.of_hospital(other)

    def _report_conflicts(self) -> Iterator[tuple[str, set[int]]]:
        later, site_iris = self.later, self._snapshot.iris
        for hospital, reports in self.reports.items():
            if (now := self.hospital_now(hospital)) is None:
                yield hospital, later.of_hospital(hospital)
            # A join leaves a report as it is if both hospitals have it, but then relies on it.
            aliases = map(site_iris.hospital, _ids(now) - {last_segment(hospital)})
            owners = [hospital, *filter(later.of_hospital, aliases)]
            for iri in reports:
                twins = (owner + iri.removeprefix(hospital) for owner in owners)
                if numbers := {number for twin in twins for number in later.of_report(twin)}:
                    yield iri, numbers
