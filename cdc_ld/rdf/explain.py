"""Puts SHACL findings into words for a person who knows no RDF."""

from collections.abc import Iterator, Sequence

from cdc_ld.model.entry import Entry
from cdc_ld.model.numbers import parse_decimal
from cdc_ld.model.problems import Problem, quoted
from cdc_ld.model.vocabulary import XSD, local_name
from cdc_ld.rdf.hospitals import DETAIL_PROPERTIES
from cdc_ld.rdf.kinds import KINDS
from cdc_ld.rdf.shacl import SH, Finding
from cdc_ld.rdf.terms import Nodes, one

_FIELD_NAMES = {
    **{iri: name for name, iri in DETAIL_PROPERTIES.items()},
    **{f.iri: f.name for kind in KINDS.values() for f in (kind.day, *kind.fields.values())},
}
_DATATYPES = {
    XSD.integer: "a whole number",
    XSD.decimal: "a number",
    XSD.date: "a date",
    XSD.dateTime: "a date and time",
    XSD.boolean: "true or false",
    XSD.string: "text",
}
_BOUNDS = {
    "MinInclusive": "is less than the least allowed ({})",
    "MaxInclusive": "is more than the most allowed ({})",
    "MinExclusive": "must be more than {}",
    "MaxExclusive": "must be less than {}",
    "MinLength": "must have at least {} characters",
    "MaxLength": "must have at most {} characters",
    "Pattern": "does not have the expected form ({})",
}
_COMPARISONS = {
    "LessThanOrEquals": "more than",
    "LessThan": "not less than",
    "Equals": "not the same as",
    "Disjoint": "the same as",
}


def explain(findings: Sequence[Finding], entry: Entry, data: Nodes) -> Iterator[Problem]:
    """The problems of one entry, whose triples are `data`, without the ones that only follow."""

    def column(iri: str) -> str:
        name = _FIELD_NAMES.get(iri) or local_name(iri)
        return entry.layout.columns.get(name, name)

    unread = {problem.field for problem in entry.problems if problem.severity == "error"}
    mistyped = {(f.focus, f.path) for f in findings if f.component == "Datatype"}
    negative = {(f.focus, f.path) for f in findings if f.component == "MinInclusive"}
    for finding in findings:
        name = column(finding.path) if finding.path else None
        bound = one(finding.shape, SH + finding.component[0].lower() + finding.component[1:])
        follows = finding.component != "Datatype" and (finding.focus, finding.path) in mistyped
        if finding.component in _COMPARISONS:
            follows |= (finding.focus, bound) in mistyped or (
                (finding.focus, bound) in negative and finding.severity == "warning"
            )
        if follows or (name and name in unread):
            continue
        subject, value = name or "the report", finding.value
        stated = f"{subject} is {_shown(value)}" if name and value is not None else subject
        if finding.component == "MinCount":
            text = f"{subject} is blank, and is required"
        elif finding.component == "MaxCount":
            text = f"{subject} has more values than the {bound} allowed"
        elif finding.component == "Datatype":
            text = f"{stated}, which is not {_DATATYPES.get(bound, local_name(str(bound)))}"
        elif finding.component in _BOUNDS:
            text = f"{stated}, which {_BOUNDS[finding.component].format(bound)}"
        elif finding.component in _COMPARISONS:
            others = ", ".join(t.value for t in data.get(finding.focus, {}).get(bound, ()))
            text = f"{stated}, {_COMPARISONS[finding.component]} {column(bound)} ({others})"
        else:
            text = (
                f"{stated}, which is not accepted here"
                if value and name
                else f"{subject} breaks a rule"
            )
        message = f"{text}. {finding.message}" if finding.message else f"{text}."
        yield entry.place.problem(finding.severity, message, name, value)


def _shown(value: str) -> str:
    return quoted(value) if parse_decimal(value) is None else value
