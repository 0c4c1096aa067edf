"""Converts the record of a submission to and from triples."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime

from cdc_ld.model.entry import Rules
from cdc_ld.model.iris import SiteIris, document_of, last_segment
from cdc_ld.model.vocabulary import CAP, PROV, SCHEMA
from cdc_ld.rdf.terms import Nodes, link_line, one, type_line, value_line

COUNTS = ("added", "replaced", "unchanged", "refused", "withdrawn")
SUBMISSION_PROPERTIES = (
    *(CAP.action, CAP.submittedBy, CAP.archive, CAP.reason, CAP.rules, CAP.reverts),
    *(PROV.endedAtTime, PROV.used),
    *(getattr(CAP, name) for name in COUNTS),
)
COMMAND_LINE, PYTHON_API, DEMO = OPERATORS = ("command line", "Python API", "demo")
"""The submitters' names that cdc-ld itself gives, to whoever runs the site."""
ERASED_HASH = "erased"
"""What stands in the place of a file's SHA-256, once figures from that file are erased."""
_OUTCOMES = {
    "rebase": "moved to a new address",
    "remove": "a hospital removed",
    "erase": "something sensitive erased",
}


@dataclass(frozen=True, slots=True)
class Submission:
    """The record of one change to the data: who made it, when, and what it did."""

    number: int
    action: str
    time: datetime
    by: str
    files: tuple[tuple[str, str], ...] = ()
    """The name and SHA-256 of each file."""
    counts: Mapping[str, int] = field(default_factory=dict)
    changed_hospitals: tuple[str, ...] = ()
    has_archive: bool = False
    reason: str = ""
    rules: Rules = "cdc"
    reverts: int | None = None
    """The number of the submission that it undid."""

    @property
    def outcome(self) -> str:
        """Return a short description of what it did, such as "3 added, 1 replaced"."""
        counts = [f"{self.counts[name]:,} {name}" for name in COUNTS if self.counts.get(name)]
        what = ", ".join(counts) or _OUTCOMES.get(self.action, "hospitals' details")
        return f"submission {self.reverts} reverted ({what})" if self.reverts else what


@dataclass(frozen=True, slots=True, order=True)
class SourceFile:
    """One file of a submission."""

    submission: int
    """The submission's number."""
    name: str
    sha256: str
    iri: str


def submission_number(iri: str) -> int:
    """Return the number in the IRI of a submission, of its archive or of one of its files."""
    return int(last_segment(document_of(iri)))


def stored_file(nodes: Nodes, iri: str) -> SourceFile:
    """Return the submitted file that has this IRI in `nodes`."""
    node, number = nodes[iri], submission_number(iri)
    return SourceFile(number, one(node, CAP.fileName), one(node, SCHEMA.sha256), iri)


def submission_lines(submission: Submission, site_iris: SiteIris) -> list[str]:
    """Return the record of a submission as lines of N-Triples."""
    iri = site_iris.submission(submission.number)
    lines = [
        type_line(iri, CAP.Submission),
        value_line(iri, CAP.action, submission.action),
        value_line(iri, PROV.endedAtTime, submission.time),
        value_line(iri, CAP.submittedBy, submission.by),
        *(value_line(iri, getattr(CAP, name), submission.counts.get(name, 0)) for name in COUNTS),
    ]
    for number, (name, digest) in enumerate(submission.files, 1):
        node = site_iris.submitted_file(submission.number, number)
        lines += [
            link_line(iri, PROV.used, node),
            value_line(node, CAP.fileName, name),
            value_line(node, SCHEMA.sha256, digest),
        ]
    for hospital_id in submission.changed_hospitals:
        lines.append(link_line(iri, CAP.changedHospital, site_iris.hospital(hospital_id)))
    if submission.reason:
        lines.append(value_line(iri, CAP.reason, submission.reason))
    if submission.rules != "cdc":
        lines.append(value_line(iri, CAP.rules, submission.rules))
    if submission.reverts:
        lines.append(link_line(iri, CAP.reverts, site_iris.submission(submission.reverts)))
    if submission.has_archive:
        lines.append(link_line(iri, CAP.archive, site_iris.archive(submission.number)))
    return lines


def stored_submission(nodes: Nodes, iri: str) -> Submission:
    """Return the submission that has this IRI in `nodes`."""
    node = nodes[iri]
    files = [nodes[term.value] for term in node.get(PROV.used, ())]
    return Submission(
        number=submission_number(iri),
        action=one(node, CAP.action),
        time=one(node, PROV.endedAtTime),
        by=one(node, CAP.submittedBy),
        files=tuple(sorted((one(f, CAP.fileName), one(f, SCHEMA.sha256)) for f in files)),
        counts={name: one(node, getattr(CAP, name)) for name in COUNTS},
        changed_hospitals=tuple(
            sorted(last_segment(term.value) for term in node.get(CAP.changedHospital, ()))
        ),
        has_archive=CAP.archive in node,
        reason=one(node, CAP.reason) or "",
        rules=one(node, CAP.rules) or "cdc",
        reverts=submission_number(one(node, CAP.reverts)) if CAP.reverts in node else None,
    )
