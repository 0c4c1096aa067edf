"""Exports hospitals, daily records and measure reports as one FHIR Bundle."""

import json
from collections.abc import Iterator
from datetime import date
from typing import BinaryIO

from cdc_ld.export.selection import Selection
from cdc_ld.formats.fhir.ids import report_id
from cdc_ld.formats.fhir.writer import Json, entry, location, measure_report, organization
from cdc_ld.kinds.daily.report import DailyRecord
from cdc_ld.kinds.measure import MEASURE
from cdc_ld.kinds.measure.report import MeasureReport, as_measure_report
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
    if isinstance(report, DailyRecord):
        _mark_origin(resource, report)
    if key := _source_key(nodes, iri):
        resource["evaluatedResource"] = [
            {"reference": f"MeasureReport/{report_id(hospital.id, key)}"}
        ]
    return resource


def populations(report: MeasureReport, resource: Json) -> Iterator[tuple[str, str, Json]]:
    """Yield the group's code, the code and the element of each count in a report's resource."""
    for group, written in zip(report.groups, resource["group"], strict=True):
        elements = written.get("population", ())
        for population, element in zip(group.populations, elements, strict=True):
            yield group.code, population.code, element


def carried_extension(day: date) -> Json:
    """Return the extension for a count that is carried forward from an earlier day."""
    return {"url": CAP.figureTime, "valueDateTime": day.isoformat()}


def _mark_origin(resource: Json, record: DailyRecord) -> None:
    if record.derived_from:
        origin = {"url": PROV.wasDerivedFrom, "valueUri": record.derived_from}
        resource.setdefault("extension", []).append(origin)
    if carried := record.carried:
        for _, name, element in populations(as_measure_report(record), resource):
            if name in carried:
                element["extension"] = [carried_extension(carried[name])]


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
        # An import derives these records again, and would take copies for reported ones.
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
