"""Turns SHACL results into messages for a person who knows no RDF."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from cdc_ld.kinds.registry import KINDS
from cdc_ld.model.codes import ProblemCode
from cdc_ld.model.entry import Entry
from cdc_ld.model.numbers import parse_decimal
from cdc_ld.model.problems import Problem, quoted
from cdc_ld.model.vocabulary import CAP, SCHEMA, XSD, local_name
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


def explain(results: Sequence[ValidationResult], entry: Entry, data: Nodes) -> Iterator[Problem]:
    """Yield a problem for each SHACL result about one entry, whose triples are `data`.

    A result is left out if it is only a consequence of another error, such as a failed comparison
    with a value that is not a number.
    """

    def column(path: str) -> str:
        iri = path.rpartition("<")[2].partition(">")[0]  # the last step of a longer path
        name = _FIELD_NAMES.get(iri) or local_name(iri)
        return entry.layout.columns.get(name, name)

    results = [located for result in results for located in _located(result, data)]
    unreadable = {problem.field for problem in entry.problems if problem.severity == "error"}
    # Only an error may hide another result, because the row is then refused anyway.
    errors = [result for result in results if result.severity == "error"]
    mistyped = {(r.focus, r.path) for r in errors if r.component == "Datatype"}
    out_of_range = {(r.focus, r.path) for r in errors if r.component in _BOUNDS}
    for result in results:
        name = column(result.path) if result.path else None
        bound = one(result.shape, SH + result.component[0].lower() + result.component[1:])
        involved = {(result.focus, result.path)}
        if result.component in _COMPARISONS:
            involved.add((result.focus, bound))
        is_consequence = result.component != "Datatype" and involved & mistyped
        is_redundant = result.severity == "warning" and involved & out_of_range
        if is_consequence or is_redundant or (name and name in unreadable):
            continue
        node = data.get(result.focus, {})
        subject = name or ("the hospital" if has_type(node, SCHEMA.Hospital) else "the report")
        document, _, part = result.focus.partition("#")
        if part and not has_type(data.get(document, {}), SCHEMA.Hospital):
            subject = f"{name} of {part}" if name else part
        value = None if result.value == result.focus else result.value
        stated = f"{subject} is {_display_value(value)}" if name and value is not None else subject
        if result.component == "MinCount" and bound == 1:
            wanted = "required" if result.severity == "error" else "expected"
            is_suppressed = any(term.value == result.path for term in node.get(CAP.suppressed, ()))
            text = f"{subject} is {'suppressed' if is_suppressed else 'blank'}, and is {wanted}"
        elif result.component == "MaxCount":
            text = f"{subject} has more values than the {bound} allowed"
        elif result.component == "Datatype":
            text = f"{stated}, which is not {_DATATYPES.get(bound, local_name(str(bound)))}"
        elif result.component in _BOUNDS:
            text = f"{stated}, which {_BOUNDS[result.component].format(bound)}"
        elif result.component in _COMPARISONS:
            others = ", ".join(term.value for term in node.get(bound, ())) or "blank"
            text = f"{stated}, {_COMPARISONS[result.component]} {column(bound)} ({others})"
        elif value and name:
            text = f"{stated}, which is not accepted here"
        else:
            text = f"{subject} breaks a rule of this site"
        message = f"{text}. {result.message}" if result.message else f"{text}."
        yield entry.location.problem(result.severity, _code(result), message, name, value)


def _code(result: ValidationResult) -> ProblemCode:
    """Return the code for a SHACL result, by its constraint component."""
    if result.component == "LessThanOrEquals" and parse_decimal(result.value or "") is not None:
        return "exceeds-capacity"
    return _CODES.get(result.component, "rule-violation")


def _located(result: ValidationResult, data: Nodes) -> Iterator[ValidationResult]:
    """Yield the result, or, if its focus is a value, a copy for each property with that value."""
    if result.focus in data:
        yield result
        return
    targeted = {term.value for term in result.shape.get(f"{SH}targetObjectsOf", ())}
    for subject, node in data.items():
        for predicate in targeted & node.keys() if targeted else node:
            for term in node[predicate]:
                if result.focus in (str(term), term.value):
                    yield replace(result, focus=subject, path=predicate, value=term.value)


def _display_value(value: str) -> str:
    return quoted(value) if parse_decimal(value) is None else value
