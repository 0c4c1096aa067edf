"""Reads every version of every bed census, and of its daily record, from a site's public graphs."""

from collections import defaultdict
from dataclasses import dataclass, field
from datetime import datetime

from tests.support import rows

CONFIRMED, SUSPECTED, BOTH = ("confirmed",), ("suspected",), ("confirmed", "suspected")
# The levels that each wider count covers, from docs/oregon.md.
SCOPES = {
    "Adult": lambda level: level.startswith("Adult") and level != "Adult Psych",
    "Adult ICU": lambda level: level.startswith("Adult ICU"),
    "Pediatric": lambda level: level.startswith(("Peds", "NICU", "Nurs")) and level != "Peds Psych",
    "Specialty": lambda level: level in ("OB", "Adult Psych", "Peds Psych", "Rehab"),
    "ED Total": lambda level: level.startswith("ED"),
    "inpatients": lambda level: not level.startswith("ED") and not level.endswith("Obs"),
    "ICUs": lambda level: "ICU" in level,
}
_OF_A_PART = {"covidConfirmed": CONFIRMED, "covidSuspected": SUSPECTED, "covidCensus": BOTH}
_OF_A_HOSPITAL = {
    "inpatientsConfirmed": ("inpatients", CONFIRMED),
    "inpatientsSuspected": ("inpatients", SUSPECTED),
    "icuConfirmed": ("ICUs", CONFIRMED),
    "icuSuspected": ("ICUs", SUSPECTED),
    "cvdNumC19HospPats": ("inpatients", BOTH),
    "numConfC19HospPats": ("inpatients", CONFIRMED),
    "numC19ICUPats": ("ICUs", BOTH),
    "numConfC19ICUPats": ("ICUs", CONFIRMED),
}
_QUERY = """SELECT ?graph ?node ?property ?value {
    { ?node ?property ?value } UNION { GRAPH ?graph { ?node ?property ?value } } }"""


@dataclass
class Census:
    """One version of a census. `sums` maps a set of (level, status) to its number of patients."""

    hospital: str
    time: datetime
    submission: int
    levels: frozenset
    admissions: int | None
    sums: dict = field(default_factory=dict)

    def __str__(self):
        return f"{self.hospital} at {self.time} (submission {self.submission})"

    def within(self, scope):
        return frozenset(filter(SCOPES.get(scope, scope.__eq__), self.levels))

    def add(self, scope, statuses, count):
        cells = frozenset((level, status) for level in self.within(scope) for status in statuses)
        assert self.sums.setdefault(cells, count) == count, f"{self} has two counts of {scope}"

    def add_totals(self, values):
        for name in _OF_A_HOSPITAL.keys() & values.keys():
            self.add(*_OF_A_HOSPITAL[name], values[name])


def _submission(values):
    return int(values["submission"].rpartition("/")[2])


def _census(iri, values, parts):
    levels = frozenset(part["careCode"] for part in parts if part["type"].endswith("LevelCount"))
    own = values["censusTime"], _submission(values), levels, values.get("covidAdmissions")
    census = Census(iri.split("/")[-3], *own)
    census.add_totals(values)
    for part in parts:
        for name in _OF_A_PART.keys() & part.keys():
            census.add(part["careCode"], _OF_A_PART[name], part[name])
        if "covidOccupancy" in part:
            census.add(part["careCode"], BOTH, round(part["covidOccupancy"] * part["capacity"]))
    return census


def from_sparql(site):
    """Return the versions of all censuses, each with what its daily records add to it."""
    reports = defaultdict(lambda: defaultdict(dict))
    for graph, node, name, value in rows(site, _QUERY):
        iri, _, part = node.partition("#")
        reports[graph, iri][part][name.replace("#", "/").rpartition("/")[2]] = value
    versions = defaultdict(list)
    for (_, iri), nodes in reports.items():
        if "censusTime" in nodes[""]:
            parts = [values for values in nodes.values() if "careCode" in values]
            versions[iri].append(_census(iri, nodes[""], parts))
    for record in (nodes[""] for nodes in reports.values() if "wasDerivedFrom" in nodes[""]):
        known = [
            c for c in versions[record["wasDerivedFrom"]] if c.submission <= _submission(record)
        ]
        max(known, key=lambda census: census.submission).add_totals(record)
    return [census for each in versions.values() for census in each]
