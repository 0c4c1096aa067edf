"""When this site last changed each FHIR resource, from the record of its submissions."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC, datetime

from cdc_ld.formats.fhir.writer import Json, instant
from cdc_ld.model.hospital import Hospital
from cdc_ld.model.iris import last_segment
from cdc_ld.model.vocabulary import CAP
from cdc_ld.rdf.submissions import submission_number
from cdc_ld.rdf.terms import Nodes, one
from cdc_ld.store.history import last_erasure
from cdc_ld.store.source import Source, values
from cdc_ld.web.context import per_snapshot

_SUBMISSIONS = """SELECT ?s ?time ?action ?archive {
    ?s cap:action ?action ; prov:endedAtTime ?time OPTIONAL { ?s cap:archive ?archive } }"""
_HOSPITAL_CHANGES = "SELECT ?s ?h { ?s cap:changedHospital ?h }"
_NAMES = "SELECT ?h ?name { ?h a schema:Hospital ; schema:name ?name }"
_OLD_NAMES = "SELECT ?g ?h ?name { GRAPH ?g { ?h a schema:Hospital ; schema:name ?name } }"
_FLAGGED = "SELECT DISTINCT ?r { ?r cap:qualityFlag ?flag }"


@dataclass(frozen=True, slots=True)
class Version:
    """One version of a resource."""

    id: str
    time: datetime
    submission: int = 0

    @property
    def order(self) -> str:
        """Return a text that sorts versions by time, even those of the same second."""
        return f"{self.submission:012}"

    def stamp(self, resource: Json) -> Json:
        """Return the resource with this version in its `meta`."""
        meta = {"versionId": self.id, "lastUpdated": instant(self.time)} | resource.get("meta", {})
        head = {"resourceType": resource["resourceType"], "id": resource["id"], "meta": meta}
        return head | resource | head


@dataclass(frozen=True, slots=True)
class Versions:
    """The versions of the hospitals and reports in one state of the data."""

    by_submission: Mapping[int, Version]
    changed: Mapping[str, int]
    """The last submission that changed each hospital, by the hospital's id."""
    renamed: Mapping[str, int]
    """The last submission that changed each hospital's name, which its reports show."""
    rebased: Mapping[str, int]
    """The last rebase, for each report whose quality flags have the base URL in them."""
    shared_times: frozenset[datetime]
    """The seconds in which a resource may have had two versions."""
    erased: int
    """The last erasure, which may have changed any resource, or 0."""

    def of_hospital(self, hospital: Hospital) -> Version:
        """Return the version of a hospital's Location and Organization."""
        return self.by_submission[max(self.changed.get(hospital.id, 1), self.erased)]

    def of_report(self, hospital: Hospital, iri: str, submission_iri: str) -> Version:
        """Return the version of a report, given the submission that stored it."""
        others = self.renamed.get(hospital.id, 0), self.rebased.get(iri, 0), self.erased
        return self.by_submission[max(submission_number(submission_iri), *others)]

    def of_stored(self, hospital: Hospital, nodes: Nodes, iri: str) -> Version:
        """Return the version of a report, given its triples."""
        return self.of_report(hospital, iri, one(nodes[iri], CAP.submission))


@per_snapshot
def versions(data: Source) -> Versions:
    """Return the versions of the request's data."""
    rows = {submission_number(row["s"]): row for row in values(data, _SUBMISSIONS)}
    by_submission = {number: _version(number, row["time"]) for number, row in rows.items()}
    shared_times = frozenset(
        by_submission[number].time
        for number, row in rows.items()
        if row.get("archive") and row["time"] == rows.get(number - 1, {}).get("time")
    )
    rebase = max((number for number, row in rows.items() if row["action"] == "rebase"), default=0)
    rebased = {row["r"]: rebase for row in values(data, _FLAGGED)} if rebase else {}
    return Versions(
        by_submission, *_hospital_changes(data), rebased, shared_times, last_erasure(data)
    )


def _hospital_changes(data: Source) -> tuple[dict[str, int], dict[str, int]]:
    """Return the last submission that changed each hospital, and the last that renamed it."""
    names = {row["h"]: row["name"] for row in values(data, _NAMES)}
    old_names = {(row["g"], row["h"]): row["name"] for row in values(data, _OLD_NAMES)}
    changes = sorted(
        (submission_number(row["s"]), row["h"]) for row in values(data, _HOSPITAL_CHANGES)
    )
    renamed = {
        last_segment(iri): number
        for number, iri in changes
        if old_names.get((data.iris.archive(number), iri)) != names.get(iri)
    }
    return {last_segment(iri): number for number, iri in changes}, renamed


def _version(number: int, time: datetime) -> Version:
    # The number alone would not do: after a backup is restored, it is used again for other data.
    time = time.replace(tzinfo=time.tzinfo or UTC).astimezone(UTC)
    return Version(f"{number}-{time:%Y%m%d%H%M%S}", time, number)
