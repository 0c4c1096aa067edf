"""Builds extracts of an invented hospital, and reads their published figures back."""

from itertools import count

from tests.support import BASE, rows, write_csv

NOON = "2020-11-20T12:00:00Z"
HOSPITAL = f"{BASE}/hospitals/7001"
_FILES = count(1)


def beds(number, level="Adult Med Surg", occupied=0, **cells):
    """Return `number` beds, of which the first `occupied` have a patient."""
    return [{"LevelofCareGroup": level, "isOccupied": n < occupied, **cells} for n in range(number)]


def patients(number, level="Adult Med Surg", **cells):
    """Return `number` occupied beds."""
    return beds(number, level, number, **cells)


def extract(*parts, at=NOON, **cells):
    """Return the full rows for these lists of beds, with a default in every other cell."""
    usual = {
        "TimeStamp": at,
        "System": "Alder Health",
        "Facility": "Alder Creek Hospital",
        "FacilityID": "7001",
        "Unit": "Main",
        "Room": "",
        "Bed": "A",
        "BedType": "Regular",
        "LevelofCareGroup": "",
        "isActive": True,
        "isOccupied": False,
        "isBlocked": False,
        "PatientCOVIDStatus": "",
        "isPatientLevelCareICU": "",
        "PatientAdmitDate": "",
        "patientAge": "",
    }
    every = (bed for part in parts for bed in part)
    return [
        usual
        | {"Room": 100 + n, "PatientCOVIDStatus": "Negative" if bed["isOccupied"] else ""}
        | cells
        | bed
        for n, bed in enumerate(every)
    ]


def saved(site, table):
    """Write the rows to a new CSV file, and return its path."""
    return write_csv(site.path.parent / f"extract-{next(_FILES)}.csv", table)


def publish(site, *parts, **cells):
    """Publish an extract of these lists of beds, and return the summary."""
    return site.publish(saved(site, extract(*parts, **cells)))


def configure(site, toml):
    """Write the site's settings file for bed extracts."""
    (site.path / "mappings/oregon").mkdir(parents=True, exist_ok=True)
    (site.path / "mappings/oregon/site.toml").write_text(toml, encoding="utf-8")


def values(site, path):
    """Return the values of the node at `path` under the hospital, by the property's local name."""
    found = rows(site, f"SELECT ?p ?o {{ <{HOSPITAL}/{path}> ?p ?o }}")
    return {p.replace("#", "/").rpartition("/")[2]: o for p, o in found}


def figures(site, part, *names, key="2020-11-20T120000"):
    """Return the named values of a census, or of one `part` of it. A ratio is returned as text."""
    found = values(site, f"censuses/{key}" + (f"#{part}" if part else ""))
    assert found, "there is no such node"
    return tuple(v if isinstance(v, int | None) else str(v) for v in map(found.get, names))


def censuses(site):
    """Return the path of every published census, sorted."""
    query = "SELECT ?c { ?c a <https://w3id.org/cdc-ld/ns#BedCensus> } ORDER BY ?c"
    return [iri.removeprefix(f"{BASE}/hospitals/") for (iri,) in rows(site, query)]
