"""Puts SHACL findings into words for a person who knows no RDF."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from cdc_ld.kinds.registry import KINDS
from cdc_ld.model.codes import ProblemCode
from cdc_ld.model.entry import Entry
from cdc_ld.model.numbers import parse_decimal
from cdc_ld.model.problems import Problem, quoted
from cdc_ld.model.vocabulary import SCHEMA, XSD, local_name
from cdc_ld.rdf.hospitals import DETAIL_PROPERTIES
from cdc_ld.rdf.terms import Nodes, has_type, one
from cdc_ld.validation.engine import ValidationResult
from cdc_ld.validation.lint import SH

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
_CODES: dict[str, ProblemCode] = {
    "MinCount": "missing-value",
    "MaxCount": "multiple-values",
    **{
        f"{end}{bound}": "out-of-range"
        for end in ("Min", "Max")
        for bound in ("Inclusive", "Exclusive")
    },
    **dict.fromkeys(("Datatype", "NodeKind", "Class", "In"), "invalid-value"),
    **dict.fromkeys(("Pattern", "MinLength", "MaxLength"), "invalid-value"),
}


def explain(findings: Sequence[ValidationResult], entry: Entry, data: Nodes) -> Iterator[Problem]:
    """The problems of one entry, whose triples are `data`, without the ones that only follow."""

    def column(path: str) -> str:
        iri = path.rpartition("<")[2].partition(">")[0]  # the last step of a longer path
        name = _FIELD_NAMES.get(iri) or local_name(iri)
        return entry.layout.columns.get(name, name)

    findings = [placed for finding in findings for placed in _placed(finding, data)]
    unread = {problem.field for problem in entry.problems if problem.severity == "error"}
    # Only an error may hide another finding: the row is refused either way.
    errors = [finding for finding in findings if finding.severity == "error"]
    mistyped = {(f.focus, f.path) for f in errors if f.component == "Datatype"}
    out_of_range = {(f.focus, f.path) for f in errors if f.component in _BOUNDS}
    for finding in findings:
        name = column(finding.path) if finding.path else None
        bound = one(finding.shape, SH + finding.component[0].lower() + finding.component[1:])
        involved = {(finding.focus, finding.path)}
        if finding.component in _COMPARISONS:
            involved.add((finding.focus, bound))
        follows = finding.component != "Datatype" and involved & mistyped
        is_idle = finding.severity == "warning" and involved & out_of_range
        if follows or is_idle or (name and name in unread):
            continue
        node = data.get(finding.focus, {})
        subject = name or ("the hospital" if has_type(node, SCHEMA.Hospital) else "the report")
        document, _, part = finding.focus.partition("#")
        if part and not has_type(data.get(document, {}), SCHEMA.Hospital):
            subject = f"{name} of {part}" if name else part
        value = None if finding.value == finding.focus else finding.value
        stated = f"{subject} is {_shown(value)}" if name and value is not None else subject
        if finding.component == "MinCount" and bound == 1:
            wanted = "required" if finding.severity == "error" else "expected"
            text = f"{subject} is blank, and is {wanted}"
        elif finding.component == "MaxCount":
            text = f"{subject} has more values than the {bound} allowed"
        elif finding.component == "Datatype":
            text = f"{stated}, which is not {_DATATYPES.get(bound, local_name(str(bound)))}"
        elif finding.component in _BOUNDS:
            text = f"{stated}, which {_BOUNDS[finding.component].format(bound)}"
        elif finding.component in _COMPARISONS:
            others = ", ".join(term.value for term in node.get(bound, ())) or "blank"
            text = f"{stated}, {_COMPARISONS[finding.component]} {column(bound)} ({others})"
        elif value and name:
            text = f"{stated}, which is not accepted here"
        else:
            text = f"{subject} breaks a rule of this site"
        message = f"{text}. {finding.message}" if finding.message else f"{text}."
        yield entry.location.problem(finding.severity, _code(finding), message, name, value)


def _code(finding: ValidationResult) -> ProblemCode:
    """Return the code for a SHACL result, by its constraint component."""
    if finding.component == "LessThanOrEquals" and parse_decimal(finding.value or "") is not None:
        return "exceeds-capacity"
    return _CODES.get(finding.component, "rule-violation")


def _placed(finding: ValidationResult, data: Nodes) -> Iterator[ValidationResult]:
    """A finding whose focus is a value, as one about each property of `data` that has it."""
    if finding.focus in data:
        yield finding
        return
    targeted = {term.value for term in finding.shape.get(f"{SH}targetObjectsOf", ())}
    for subject, node in data.items():
        for predicate in targeted & node.keys() if targeted else node:
            for term in node[predicate]:
                if finding.focus in (str(term), term.value):
                    yield replace(finding, focus=subject, path=predicate, value=term.value)


def _shown(value: str) -> str:
    return quoted(value) if parse_decimal(value) is None else value
