"""CDC's rules that a daily record may break and still be published, with a quality flag.

They are the comparisons, the upper limits and the required count in the daily shapes files:

>>> quality_rules()["numBedsOcc-exceeds-numBeds"].sentence
'numBedsOcc must not be more than numBeds.'

A site's copy of one of those files may change a limit, or drop a rule. Whatever else a site adds,
in that copy or in another file, is the site's own rule, and is never turned into a flag.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import pyoxigraph as ox

from cdc_ld.kinds.registry import DAILY
from cdc_ld.model.errors import CdcLdError
from cdc_ld.model.fields import Field
from cdc_ld.model.numbers import parse_decimal
from cdc_ld.model.vocabulary import RDF
from cdc_ld.rdf.terms import Node, Nodes, one
from cdc_ld.validation.engine import Shapes, ValidationResult, load_shapes
from cdc_ld.validation.lint import SH

_FILES = {path.stem for path in DAILY.folder.glob("shapes/[!.]*.ttl")}
_COUNTS = {field.iri: field for field in DAILY.fields.values() if field.type == "count"}
_PARAMETERS = {
    "MinCount": f"{SH}minCount",
    "MaxInclusive": f"{SH}maxInclusive",
    "LessThanOrEquals": f"{SH}lessThanOrEquals",
}
MAX_FLAGGED = 10**12
"""A greater count is refused under any rules. A sum of such counts could overflow 64 bits."""


@dataclass(frozen=True, slots=True)
class Rule:
    """One constraint on a count of a daily record."""

    name: str
    """The last segment of the rule's IRI, such as `numBeds-over-limit`. It never changes."""
    label: str
    """A short phrase for what is wrong with a record that has this flag."""
    sentence: str
    """What the rule demands."""
    field: Field
    other: Field | None
    """The count that `field` must not exceed, if the rule is a comparison."""
    file: str
    """The name of the shapes file that states the rule, without `.ttl`."""
    parameter: str
    """The SHACL property of the constraint, such as sh:maxInclusive."""
    bound: ox.NamedNode | ox.Literal
    """The value of `parameter`."""

    def shape(self, iri: str) -> Nodes:
        """Return the rule alone as a SHACL property shape that has this IRI."""
        return {
            iri: {
                RDF.type: [ox.NamedNode(f"{SH}PropertyShape")],
                f"{SH}targetClass": [ox.NamedNode(DAILY.rdf_class)],
                f"{SH}name": [ox.Literal(self.label)],
                f"{SH}description": [ox.Literal(self.sentence)],
                f"{SH}path": [ox.NamedNode(self.field.iri)],
                self.parameter: [self.bound],
            }
        }


def quality_rules(site_folder: Path | None = None) -> Mapping[str, Rule]:
    """Return every rule that a flag can name, by name, with the limits of the site's shapes.

    If those shapes have a mistake, the limits are the built-in ones, so that pages still work.
    """
    try:
        return _rules_of(load_shapes(site_folder))
    except CdcLdError:
        return _built_in()


def broken_rule(result: ValidationResult, shapes: Shapes) -> Rule | None:
    """Return the rule that a SHACL result is about, or None if a flag cannot stand for it."""
    parameter = _PARAMETERS.get(result.component)
    if parameter is None or result.severity != "error" or result.file not in _FILES:
        return None
    number = 0 if result.value is None else parse_decimal(result.value)
    if number is None or number > MAX_FLAGGED:  # text fails every comparison
        return None
    rules = _rules_of(shapes)
    found = _rules_in_shape(result.shape, result.file)
    return next((r for r in found if r.parameter == parameter and rules.get(r.name) == r), None)


@lru_cache(maxsize=1)
def _built_in() -> dict[str, Rule]:
    order = list(_COUNTS)
    rules = sorted(_rules_in(load_shapes()), key=lambda rule: order.index(rule.field.iri))
    return {rule.name: rule for rule in rules}


@lru_cache(maxsize=4)
def _rules_of(shapes: Shapes) -> dict[str, Rule]:
    """Return the built-in rules, each replaced by the site's edited version if there is one."""
    rules, stated = dict(_built_in()), list(_rules_in(shapes))
    for rule in stated:
        # If the built-in rule is still there, another limit on that count is the site's own.
        if rule.name in rules and rules[rule.name] not in stated:
            rules[rule.name] = rule
    return rules


def _rules_in(shapes: Shapes) -> Iterator[Rule]:
    for key, file in shapes.file_of.items():
        shape = shapes.nodes[key]
        if file in _FILES and one(shape, f"{SH}severity") not in (f"{SH}Warning", f"{SH}Info"):
            yield from _rules_in_shape(shape, file)


def _rules_in_shape(shape: Node, file: str) -> Iterator[Rule]:
    if (field := _COUNTS.get(one(shape, f"{SH}path"))) is None:
        return
    for parameter in _PARAMETERS.values():
        # With two values of one parameter, a result does not say which of them was broken.
        if len(bounds := shape.get(parameter, [])) == 1 and not isinstance(bounds[0], ox.BlankNode):
            yield _rule(field, file, parameter, bounds[0])


@lru_cache(maxsize=1024)
def _rule(field: Field, file: str, parameter: str, bound: ox.NamedNode | ox.Literal) -> Rule:
    other = _COUNTS.get(bound.value)
    if parameter == f"{SH}minCount":
        suffix, fault, demand = "missing", "not given", "is required"
    elif other:
        suffix = f"exceeds-{other.name}"
        fault, demand = f"more than {_in_sentence(other)}", f"must not be more than {other.name}"
    else:
        limit = f"{int(bound.value):,}" if bound.value.isdecimal() else bound.value
        suffix = "over-limit" if parameter == f"{SH}maxInclusive" else "exceeds"
        fault, demand = f"more than {limit}", f"must not be more than {limit}"
    name, label = f"{field.name}-{suffix}", f"{field.label}: {fault}"
    return Rule(name, label, f"{field.name} {demand}.", field, other, file, parameter, bound)


def _in_sentence(field: Field) -> str:
    """Return a field's label with a small first letter, unless it starts with an abbreviation."""
    label = field.label
    return label if label[1].isupper() else label[0].lower() + label[1:]
