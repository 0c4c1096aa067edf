"""Small FHIR resources about invented hospitals, and helpers that import them."""

import json

from cdc_ld.formats.registry import read_files
from cdc_ld.model.entry import Entry, InputFile, Limits, ReadOptions
from cdc_ld.model.identifiers import given_identifier

MEASURE_BASE = "http://hl7.org/fhir/uv/saner/Measure/"
COMPUTABLE = MEASURE_BASE + "ComputableCDCPatientImpactAndHospitalCapacity"
ORG_ID = "https://www.cdc.gov/nhsn/OrgID"
LIMITS = Limits(1 << 20, 1 << 20, 1 << 20, 100, 100)


def coded(*codes):
    return {"coding": [{"code": code} for code in codes]}


def counts(**given):
    return [{"code": coded(name), "count": count} for name, count in given.items()]


def report(**elements):
    return {
        "resourceType": "MeasureReport",
        "status": "complete",
        "type": "summary",
        "measure": MEASURE_BASE + "CDCPatientImpactAndHospitalCapacity",
        "subject": {"identifier": {"system": ORG_ID, "value": "12345"}},
        "period": {"start": "2020-05-29", "end": "2020-05-29"},
        "group": [{"population": counts(numbeds=125)}],
        **elements,
    }


def location(id, **elements):
    return {"resourceType": "Location", "id": id, **elements}


def bundle(*resources):
    return {"resourceType": "Bundle", "entry": [{"resource": each} for each in resources]}


def written(folder, *documents):
    """Write a file for each document, as JSON unless it is text already. Return the paths."""
    paths = [folder / f"{number}.json" for number in range(len(documents))]
    for path, document in zip(paths, documents, strict=True):
        path.write_text(document if isinstance(document, str) else json.dumps(document), "utf-8")
    return paths


def read(folder, *documents, hospital=None):
    files = [InputFile(path.name, path) for path in written(folder, *documents)]
    options = ReadOptions(LIMITS, hospital and given_identifier(hospital))
    return list(read_files(files, options, folder))


def entries(folder, *documents, **options):
    return [item for item in read(folder, *documents, **options) if isinstance(item, Entry)]


def messages(entry):
    return " ".join(problem.message for problem in entry.problems)
