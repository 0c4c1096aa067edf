"""Reads back what a site has stored, with SPARQL alone, and writes small status reports."""

from tests.formats.have.samples import beds, document, hospital
from tests.support import BASE, rows

DAY = "2020-05-29"


def figures(site, id="12345"):
    """The counts and the time of a hospital's record for DAY. A suppressed count is None."""
    found = {}
    for predicate, value in rows(site, f"SELECT ?p ?o {{ {_record(id)} ?p ?o }}"):
        if predicate.endswith("#suppressed"):
            predicate, value = value, None
        name = predicate.replace("#", "/").rpartition("/")[2].replace("cvdNum", "num")
        if name.startswith("num"):
            assert name not in found
            found[name] = value
        elif name == "observedAt":
            found["time"] = value.timetz().isoformat("minutes")
    return found


def flags(site, id="12345"):
    found = rows(site, f"SELECT ?flag {{ {_record(id)} cap:qualityFlag ?flag }}")
    return {flag.removeprefix(f"{BASE}/rules/") for (flag,) in found}


def file_names(site, id="12345"):
    query = f"SELECT ?name {{ {_record(id)} cap:sourceFile ?file . ?file cap:fileName ?name }}"
    return sorted(name for (name,) in rows(site, query))


def counts(summary):
    return summary.added, summary.replaced, summary.unchanged, summary.refused


def codes(summary):
    return [problem.code for problem in summary.problems]


def status(folder, hour, total, id="12345"):
    """A HAVE file whose derived record has `total` beds, 10 of them free."""
    others = ("AdultICU", "PediatricICU", "Burn", "Pediatrics", "Psychiatric")
    body = beds(MedicalSurgical=(10, total), **dict.fromkeys(others, (0, 0)))
    path = folder / f"status-{id}-{hour}.xml"
    path.write_text(document(hospital(body, id, time=f"{DAY}T{hour:02}:00:00Z")))
    return path


def _record(id):
    return f"<{BASE}/hospitals/{id}/records/{DAY}>"
