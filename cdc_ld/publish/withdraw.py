"""Takes reports back. They leave the current data, and stay in its history."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from cdc_ld.model.errors import ForbiddenError, NotFoundError
from cdc_ld.model.identifiers import Identifier
from cdc_ld.model.text import clean_text
from cdc_ld.publish.deriving import Deriving
from cdc_ld.publish.roster import Roster
from cdc_ld.publish.submit import Submitter
from cdc_ld.rdf.kinds import Kind, report_lines
from cdc_ld.rdf.shacl import load_shapes
from cdc_ld.store.change import Change
from cdc_ld.store.folder import DataFolder
from cdc_ld.store.lookup import stored_document
from cdc_ld.store.snapshot import Snapshot

REPORT_KEY = re.compile(r"[A-Za-z0-9_-]+")


@dataclass(frozen=True, slots=True)
class ReportName:
    hospital: Identifier
    kind: Kind
    key: str


def withdraw(
    folder: DataFolder,
    names: Sequence[ReportName],
    submitter: Submitter,
    reason: str | None = None,
    wait: float | None = None,
) -> int:
    """All of them or none. Returns the number of the submission."""
    with folder.writing(wait):
        return _withdraw(folder, folder.current(), names, submitter, clean_text(reason or ""))


def _withdraw(
    folder: DataFolder,
    snapshot: Snapshot,
    names: Sequence[ReportName],
    submitter: Submitter,
    reason: str,
) -> int:
    roster, leaving = Roster(snapshot), {}
    scope = submitter.scope and {known.id for i in submitter.scope if (known := roster.find(i))}
    for name in names:
        hospital = roster.find(name.hospital)
        if hospital is None:
            raise NotFoundError.hospital(name.hospital.text)
        if scope is not None and hospital.id not in scope:
            raise ForbiddenError(f"This token does not cover the hospital {hospital.id}.")
        iri = name.kind.iri(snapshot.addresses.hospital(hospital.id), name.key)
        nodes = stored_document(snapshot, iri) if REPORT_KEY.fullmatch(name.key) else {}
        leaving[iri] = (hospital, name.kind, nodes)
        if not nodes:
            raise NotFoundError(f"{hospital.title} has no {name.kind.label} for {name.key}.")
    with Change(folder, snapshot) as change:
        deriving = Deriving(snapshot, change, load_shapes(folder.shapes))
        for iri, (owner, kind, nodes) in leaving.items():
            change.retire(report_lines(nodes, iri))
            deriving.note(owner, iri, kind.stored(nodes, iri), None)
        deriving.finish(lambda record: record in leaving)
        submitter.confirm()
        return change.commit("withdraw", submitter.name, {"withdrawn": len(leaving)}, reason=reason)
