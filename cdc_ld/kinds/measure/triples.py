"""Converts a measure report to triples, and back.

The IRI of each part is the report's, with a fragment made of the codes that lead to the part, such
as `#Beds.numTotBeds`.
"""

from collections.abc import Sequence
from decimal import Decimal
from urllib.parse import quote

from cdc_ld.kinds.measure.codes import EXTENSIONS, OWN_SYSTEM
from cdc_ld.kinds.measure.report import Group, MeasureReport, Population, Stratifier, Stratum
from cdc_ld.kinds.measure.terms import CAP, PERIOD_DAY
from cdc_ld.model.identifiers import Identifier
from cdc_ld.model.vocabulary import SCHEMA
from cdc_ld.rdf.terms import Node, Nodes, link_line, one, type_line, value_line

Part = Group | Stratifier | Stratum | Population
_TERMS = {
    Group: (CAP.group, CAP.MeasureGroup),
    Stratifier: (CAP.stratifier, CAP.Stratifier),
    Stratum: (CAP.stratum, CAP.Stratum),
    Population: (CAP.population, CAP.Population),
}


def to_triples(report: MeasureReport, iri: str, hospital: Identifier) -> list[str]:
    """Return the report as lines of N-Triples."""
    return [
        type_line(iri, CAP.MeasureReport),
        link_line(iri, CAP.measure, report.measure),
        value_line(iri, PERIOD_DAY.iri, report.day),
        value_line(iri, CAP.periodStart, report.start),
        value_line(iri, CAP.periodEnd, report.end),
        *(value_line(iri, OWN_SYSTEM + name, value) for name, value in report.extensions.items()),
        *_part_lines(iri, report.groups),
    ]


def _part_lines(parent: str, parts: Sequence[Part]) -> list[str]:
    lines = []
    for position, part in enumerate(parts, 1):
        code = part.value if isinstance(part, Stratum) else part.code
        iri = parent + ("." if "#" in parent else "#") + quote(code.replace(" ", "-"), safe="")
        link, rdf_class = _TERMS[type(part)]
        lines += [
            link_line(parent, link, iri),
            type_line(iri, rdf_class),
            value_line(iri, CAP.code, code),
            value_line(iri, SCHEMA.position, position),
        ]
        match part:
            case Population(count=count) if count is not None:
                lines.append(value_line(iri, CAP.count, count))
            case Stratifier():
                lines += [
                    value_line(iri, CAP.withheld, part.withheld),
                    *_part_lines(iri, part.strata),
                ]
            case Group() | Stratum():
                lines += _part_lines(iri, part.populations)
                if part.score is not None:
                    lines.append(value_line(iri, CAP.score, Decimal(str(part.score))))
        if isinstance(part, Group):
            lines += _part_lines(iri, part.stratifiers)
    return lines


def from_triples(nodes: Nodes, iri: str) -> MeasureReport:
    """Return the report that has this IRI."""

    def parts(node: Node, link: str) -> list[Node]:
        found = (nodes[term.value] for term in node.get(link, ()))
        return sorted(found, key=lambda part: int(one(part, SCHEMA.position)))

    def populations(node: Node) -> tuple[Population, ...]:
        own = parts(node, CAP.population)
        return tuple(Population(one(part, CAP.code), one(part, CAP.count)) for part in own)

    def stratifier(node: Node) -> Stratifier:
        own = parts(node, CAP.stratum)
        strata = (Stratum(one(s, CAP.code), populations(s), one(s, CAP.score)) for s in own)
        return Stratifier(one(node, CAP.code), tuple(strata), one(node, CAP.withheld))

    def group(node: Node) -> Group:
        stratifiers = tuple(map(stratifier, parts(node, CAP.stratifier)))
        return Group(one(node, CAP.code), populations(node), stratifiers, one(node, CAP.score))

    top = nodes[iri]
    groups = tuple(map(group, parts(top, CAP.group)))
    extensions = {n: one(top, OWN_SYSTEM + n) for n in EXTENSIONS if OWN_SYSTEM + n in top}
    start, end = one(top, CAP.periodStart), one(top, CAP.periodEnd)
    return MeasureReport(start, end, groups, one(top, CAP.measure), extensions)
