"""The triples of any report that is one row of a table: one node, and one property a field."""

from collections.abc import Mapping
from datetime import datetime
from typing import Generic, TypeVar

from cdc_ld.model.fields import Field
from cdc_ld.model.identifiers import Identifier
from cdc_ld.model.iris import last_segment
from cdc_ld.model.reports import TabularReport
from cdc_ld.model.vocabulary import CAP, PROV, RDF
from cdc_ld.rdf.terms import LineEnds, Nodes, link_line, one, python_value

R = TypeVar("R", bound=TabularReport)


class TabularTriples(Generic[R]):
    """Converts the reports of one tabular kind to triples, and back."""

    def __init__(
        self,
        report_class: type[R],
        rdf_class: str,
        day: Field,
        fields: Mapping[str, Field],
        hospital_field: Field | None = None,
    ) -> None:
        self._report_class = report_class
        self._day = day
        self._fields = fields
        self._names = {field.iri: name for name, field in fields.items()}
        self._type_end = f" <{RDF.type}> <{rdf_class}> .\n"
        self._hospital_ends = LineEnds(hospital_field.iri) if hospital_field else None
        self._ends = {field.name: LineEnds(field.iri) for field in (day, *fields.values())}

    def to_triples(self, report: R, iri: str, hospital: Identifier) -> list[str]:
        """Return the report as lines of N-Triples, without its flags, origin and figures' times."""
        subject, ends = f"<{iri}>", self._ends
        lines = [subject + self._type_end]
        if self._hospital_ends is not None:
            lines.append(subject + self._hospital_ends[hospital.text])
        lines.append(subject + ends[self._day.name][report.day])
        lines += [subject + ends[name][value] for name, value in report.values.items()]
        for name in report.suppressed:
            lines.append(link_line(iri, CAP.suppressed, self._fields[name].iri))
        return lines

    def from_triples(self, nodes: Nodes, iri: str) -> R:
        """Return the report that has this IRI."""
        node, names = nodes[iri], self._names
        values = {names[p]: python_value(terms[0]) for p, terms in node.items() if p in names}
        suppressed = frozenset(names[term.value] for term in node.get(CAP.suppressed, ()))
        flags = frozenset(last_segment(term.value) for term in node.get(CAP.qualityFlag, ()))
        day, origin = one(node, self._day.iri), one(node, PROV.wasDerivedFrom)
        return self._report_class(day, values, suppressed, flags, figure_times(nodes, iri), origin)


def figure_times(nodes: Nodes, iri: str) -> dict[str, datetime]:
    """Return the time of each figure that is from another time than its report, by field name."""
    parts = (term.value for term in nodes[iri].get(CAP.earlierFigure, ()))
    return {part.partition("#")[2]: one(nodes[part], CAP.figureTime) for part in parts}
