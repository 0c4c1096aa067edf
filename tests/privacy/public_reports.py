"""Reads every version of every measure report from what a site makes public."""

from collections import defaultdict
from dataclasses import dataclass, field
from datetime import date

DEMOGRAPHIC_GROUPS = ("AcquiredCovid", "CovidDeaths")
_PATTERN = """
    ?report a cap:MeasureReport ; cap:periodDay ?day ; cap:submission ?version ; cap:group ?g .
    ?g cap:code ?group .
    { ?g cap:population ?p }
    UNION {
      ?g cap:stratifier ?b . ?b cap:code ?by ; cap:stratum ?s .
      ?s cap:code ?stratum ; cap:population ?p
    }
    ?p cap:code ?population ; cap:count ?count .
"""
_QUERY = f"""SELECT ?report ?day ?version ?group ?by ?stratum ?population ?count {{
    {{ {_PATTERN} }} UNION {{ GRAPH ?archive {{ {_PATTERN} }} }} }}"""


@dataclass
class Version:
    """One version of a day's report. `breakdowns[group, by][stratum][population]` is a count."""

    hospital: str
    day: date
    name: str
    totals: dict = field(default_factory=dict)
    breakdowns: dict = field(default_factory=dict)

    def add(self, group, by, stratum, population, count):
        if by is None:
            self.totals[population] = count
        elif group in DEMOGRAPHIC_GROUPS:
            strata = self.breakdowns.setdefault((group, by), defaultdict(dict))
            strata[stratum][population] = count


def from_sparql(site, release=None):
    """Return the versions in the default graph and in the archives."""
    versions = {}
    for row in site.query(_QUERY, release=release):
        report, day, submission, *cell = (None if t is None else t.toPython() for t in row)
        hospital, name = report.split("/")[-3], f"submission {submission.split('/')[-1]}"
        versions.setdefault((report, name), Version(hospital, day, name)).add(*cell)
    return list(versions.values())


def _code(concept):
    return concept["coding"][0]["code"] if "coding" in concept else concept["text"]


def from_fhir(report, hospital, name):
    """Return the version that a FHIR MeasureReport states."""
    version = Version(hospital, date.fromisoformat(report["period"]["start"][:10]), name)

    def add(holder, *place):
        for population in holder.get("population", []):
            if "count" in population:
                version.add(*place, _code(population["code"]), population["count"])

    for group in report["group"]:
        code = _code(group["code"])
        add(group, code, None, None)
        for stratifier in group.get("stratifier", []):
            for stratum in stratifier["stratum"]:
                if any("count" in each for each in stratum.get("population", [])):
                    value = _code(stratum["component"][0]["value"])
                    add(stratum, code, _code(stratifier["code"][0]), value)
    return version


def published(versions):
    """Return the number of published breakdowns."""
    return sum(len(version.breakdowns) for version in versions)
