"""Withdraws reports: they leave the current data, and stay in the history."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from cdc_ld.kinds.kind import Kind
from cdc_ld.kinds.registry import DAILY
from cdc_ld.kinds.report_triples import report_lines
from cdc_ld.model.errors import ForbiddenError, NotFoundError
from cdc_ld.model.identifiers import Identifier
from cdc_ld.model.reports import Report
from cdc_ld.model.text import clean_text
from cdc_ld.publish.derived_records import DerivedRecords, is_derived
from cdc_ld.publish.hospital_resolver import HospitalResolver
from cdc_ld.publish.pipeline import Submitter
from cdc_ld.settings import load_settings
from cdc_ld.store.change import Change
from cdc_ld.store.folder import DataFolder
from cdc_ld.store.lookup import stored_document
from cdc_ld.store.snapshot import Snapshot
from cdc_ld.validation.engine import load_shapes

REPORT_KEY = re.compile(r"[A-Za-z0-9_-]+")


@dataclass(frozen=True, slots=True)
class ReportName:
    """The hospital, kind and key that identify one report."""

    hospital: Identifier
    kind: Kind[Report]
    key: str


def withdraw(
    folder: DataFolder,
    names: Sequence[ReportName],
    submitter: Submitter,
    reason: str | None = None,
    wait: float | None = None,
) -> int:
    """Withdraw all of these reports or none, and return the number of the submission."""
    with folder.writing(wait):
        return _withdraw(folder, folder.current(), names, submitter, clean_text(reason or ""))


def _withdraw(
    folder: DataFolder,
    snapshot: Snapshot,
    names: Sequence[ReportName],
    submitter: Submitter,
    reason: str,
) -> int:
    resolver, withdrawn = HospitalResolver(snapshot), {}
    scope = submitter.scope and {known.id for i in submitter.scope if (known := resolver.find(i))}
    for name in names:
        hospital = resolver.find(name.hospital)
        if hospital is None:
            raise NotFoundError.hospital(name.hospital.text)
        if scope is not None and hospital.id not in scope:
            raise ForbiddenError(f"This token does not cover the hospital {hospital.id}.")
        iri = name.kind.iri(snapshot.iris.hospital(hospital.id), name.key)
        nodes = stored_document(snapshot, iri) if REPORT_KEY.fullmatch(name.key) else {}
        withdrawn[iri] = (hospital, name.kind, nodes)
        if not nodes:
            raise NotFoundError(f"{hospital.title} has no {name.kind.label} for {name.key}.")
    with Change(folder, snapshot) as change:
        rules = load_settings(folder.path).rules
        derived_records = DerivedRecords(snapshot, change, load_shapes(folder.shapes), rules)
        stays_withdrawn = set()
        for iri, (hospital, kind, nodes) in withdrawn.items():
            change.archive(report_lines(nodes, iri))
            report = kind.from_triples(nodes, iri)
            if is_derived(nodes, iri):
                stays_withdrawn.add(iri)
            elif kind is DAILY:
                derived_records.track_withdrawn_record(hospital, iri, report.day)
            else:
                derived_records.track(hospital, iri, report, None)
        derived_records.update(lambda record: record in stays_withdrawn)
        submitter.check_authorized()
        return change.commit(
            "withdraw", submitter.name, {"withdrawn": len(withdrawn)}, reason=reason
        )
