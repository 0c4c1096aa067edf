"""Exports hospitals, daily records and measure reports as one FHIR Bundle."""

import json
from collections.abc import Iterator
from typing import BinaryIO

from cdc_ld.export.selection import Selection
from cdc_ld.formats.fhir.ids import report_id
from cdc_ld.formats.fhir.writer import Json, entry, location, measure_report, organization
from cdc_ld.kinds.daily.report import DailyRecord
from cdc_ld.kinds.measure import MEASURE
from cdc_ld.kinds.measure.report import MeasureReport
from cdc_ld.kinds.registry import DAILY, split_report_iri
from cdc_ld.model.hospital import Hospital
from cdc_ld.model.vocabulary import CAP, PROV, SCHEMA
from cdc_ld.rdf.terms import Nodes, one
from cdc_ld.store.documents import documents, hospitals, report_iris


def stored_resource(hospital: Hospital, nodes: Nodes, iri: str) -> Json:
    """Return a stored daily record or measure report as a MeasureReport resource."""
    report = split_report_iri(iri)[1].from_triples(nodes, iri)
    assert isinstance(report, DailyRecord | MeasureReport)
    resource = measure_report(hospital, report, one(nodes[iri], SCHEMA.datePosted))
    for rule in nodes[iri].get(CAP.qualityFlag, ()):
        flag = {"url": CAP.qualityFlag, "valueUri": rule.value}
        resource.setdefault("extension", []).append(flag)
    if key := _source_key(nodes, iri):
        resource["evaluatedResource"] = [
            {"reference": f"MeasureReport/{report_id(hospital.id, key)}"}
        ]
    return resource


def _source_key(nodes: Nodes, iri: str) -> str | None:
    """Return the key of the measure report from which a daily record was derived, or None."""
    if origin := one(nodes[iri], PROV.wasDerivedFrom):
        _, kind, key = split_report_iri(origin)
        return key if kind is MEASURE else None
    return None


def _resources(selection: Selection) -> Iterator[Json]:
    source = selection.source
    for hospital_iri in selection.hospital_iris():
        [hospital] = hospitals(source, [hospital_iri])
        yield location(hospital)
        yield organization(hospital)
        own = [iri for kind in (DAILY, MEASURE) for iri in report_iris(source, hospital_iri, kind)]
        nodes = documents(source, own)
        # Derived records are left out: an import would take them for reported ones.
        yield from (stored_resource(hospital, nodes, i) for i in own if not _source_key(nodes, i))


def write_bundle(selection: Selection, stream: BinaryIO) -> None:
    """Write the selected hospitals and their reports as a JSON Bundle, one entry on each line."""
    base, is_empty = f"{selection.source.iris.base}/fhir", True
    stream.write(b'{"resourceType": "Bundle", "type": "collection"')
    for resource in _resources(selection):
        stream.write(b', "entry": [\n' if is_empty else b",\n")
        stream.write(json.dumps(entry(resource, base), ensure_ascii=False).encode())
        is_empty = False
    stream.write(b"}\n" if is_empty else b"\n]}\n")
