"""A bed census as triples, and back. Each part's fragment is its code: #adult-icu-3."""

from collections.abc import Mapping, Sequence

from cdc_ld.kinds.census.levels import GROUPS, LEVELS
from cdc_ld.kinds.census.report import BedCensus, CareCount, CovidCount, Surge
from cdc_ld.kinds.census.terms import CAP, CENSUS_DAY
from cdc_ld.model.identifiers import Identifier
from cdc_ld.model.reports import Value
from cdc_ld.model.vocabulary import CAP as CORE
from cdc_ld.rdf.terms import Node, Nodes, link_line, one, type_line, value_line

_COUNT = {
    "code": CAP.careCode,
    "census": CAP.census,
    "beds": CAP.activeBeds,
    "capacity": CAP.capacity,
    "available": CAP.availableCapacity,
    "blocked": CAP.blockedBeds,
    "hallway": CAP.hallwayCensus,
    "confirmed": CAP.covidConfirmed,
    "suspected": CAP.covidSuspected,
    "admitted": CAP.admittedCensus,
    "peak": CAP.peakCensus,
    "history_days": CAP.historyDays,
    "is_history_short": CAP.shortHistory,
}
_SURGE = {"census": CAP.census, "active": CAP.capacity, "inactive": CAP.inactiveCapacity}
_COMPUTED = {
    "occupancy": CAP.occupancy,
    "covid": CAP.covidCensus,
    "covid_occupancy": CAP.covidOccupancy,
}
_COVID = (CAP.covidConfirmed, CAP.covidSuspected, CAP.covidCensus)
_INPATIENT_COVID = (CAP.inpatientsConfirmed, CAP.inpatientsSuspected)
_ICU_COVID = (CAP.icuConfirmed, CAP.icuSuspected)


def part_iri(census_iri: str, code: str) -> str:
    """Return the IRI of one level, group or other part of a census."""
    return f"{census_iri}#{code.lower().replace(' ', '-')}"


def to_triples(census: BedCensus, iri: str, hospital: Identifier) -> list[str]:
    """Return the report as lines of N-Triples."""

    def stated(subject: str, values: Mapping[str, Value | None]) -> list[str]:
        return [value_line(subject, term, v) for term, v in values.items() if v is not None]

    def part(code: str, link: str, rdf_class: str, of: object, terms: dict[str, str]) -> list[str]:
        own = part_iri(iri, code)
        values = {term: getattr(of, name) for name, term in terms.items()}
        return [link_line(iri, link, own), type_line(own, rdf_class), *stated(own, values)]

    last, prior = census.admission_weeks or (None, None)
    top: dict[str, Value | None] = {
        CENSUS_DAY.iri: census.day,
        CAP.censusTime: census.instant,
        CAP.covidAdmissions: census.admissions,
        CAP.covidAdmissionsLastWeek: last,
        CAP.covidAdmissionsPriorWeek: prior,
        CAP.covidAdmissionsGrowth: census.admissions_growth,
        **dict(zip(_INPATIENT_COVID, census.inpatient_covid or (), strict=False)),
        **dict(zip(_ICU_COVID, census.icu_covid or (), strict=False)),
    }
    lines = [type_line(iri, CAP.BedCensus), *stated(iri, top), *_withheld_lines(census, iri)]
    for count in census.levels:
        lines += part(count.code, CAP.levelCount, CAP.LevelCount, count, _COUNT | _COMPUTED)
    for count in census.groups:
        lines += part(count.code, CAP.groupCount, CAP.GroupCount, count, _COUNT | _COMPUTED)
    surge = _SURGE | {"occupancy": CAP.occupancy}
    return lines + part("surge", CAP.surgeCount, CAP.SurgeCount, census.surge, surge)


def _withheld_lines(census: BedCensus, iri: str) -> list[str]:
    counts = (count for count in (*census.levels, *census.groups) if count.is_covid_withheld)
    withheld = [(part_iri(iri, count.code), term) for count in counts for term in _COVID]
    if census.is_icu_covid_withheld:
        withheld += [(iri, term) for term in _ICU_COVID]
    if census.are_admissions_withheld:
        withheld.append((iri, CAP.covidAdmissions))
    return [link_line(subject, CORE.suppressed, term) for subject, term in withheld]


def _is_withheld(node: Node, term: str) -> bool:
    return any(each.value == term for each in node.get(CORE.suppressed, ()))


def from_triples(nodes: Nodes, iri: str) -> BedCensus:
    """Return the report that has this IRI. In format 1, only its levels have its totals."""

    def count(node: Node) -> CareCount:
        values = {name: one(node, term) for name, term in _COUNT.items()}
        return CareCount(**values, is_covid_withheld=_is_withheld(node, CAP.covidCensus))

    def covid(terms: tuple[str, str]) -> CovidCount | None:
        return CovidCount(*(one(top, term) for term in terms)) if terms[0] in top else None

    def counts(codes: Sequence[str]) -> tuple[CareCount, ...]:
        found = filter(None, (nodes.get(part_iri(iri, code)) for code in codes))
        return tuple(map(count, found))

    top, surge = nodes[iri], nodes[part_iri(iri, "surge")]
    last, prior = one(top, CAP.covidAdmissionsLastWeek), one(top, CAP.covidAdmissionsPriorWeek)
    return BedCensus(
        one(top, CAP.censusTime),
        counts(LEVELS),
        counts(list(GROUPS)),
        Surge(**{name: one(surge, term) for name, term in _SURGE.items()}),
        one(top, CAP.covidAdmissions),
        None if last is None else (last, prior),
        covid(_INPATIENT_COVID),
        covid(_ICU_COVID),
        _is_withheld(top, CAP.icuConfirmed),
        _is_withheld(top, CAP.covidAdmissions),
    ).with_covid_totals()
