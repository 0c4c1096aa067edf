"""Looks up quality flags. A lookup starts from the flags or from a few reports, never from all."""

from collections.abc import Iterable, Mapping

from pyoxigraph import NamedNode

from cdc_ld.kinds.registry import DAILY
from cdc_ld.model.iris import last_segment
from cdc_ld.model.vocabulary import CAP
from cdc_ld.rdf.terms import Node
from cdc_ld.store.documents import documents, is_used
from cdc_ld.store.source import Source, values
from cdc_ld.validation.rules import Rule, quality_rules
from cdc_ld.web.context import context, per_snapshot, source, state

_FLAGGED = "SELECT (COUNT(DISTINCT ?record) AS ?records) { ?record cap:qualityFlag ?rule }"
_BY_RULE = "SELECT ?rule (COUNT(*) AS ?records) { ?record cap:qualityFlag ?rule } GROUP BY ?rule"
_LATEST = """SELECT ?record { ?record cap:qualityFlag $rule ; $day ?day }
ORDER BY DESC(?day) ?record LIMIT $most"""

site_uses = per_snapshot(is_used)
"""Returns whether any current triple has a predicate."""


def has_flags() -> bool:
    """Return whether any current record is flagged."""
    return site_uses(CAP.qualityFlag)


def site_rules() -> Mapping[str, Rule]:
    """Return every rule that a flag can name, by name. A request reads the shapes only once."""
    current = context()
    if current.rules is None:
        current.rules = quality_rules(state().folder.shapes)
    return current.rules


def named_rules(names: Iterable[str]) -> list[Rule]:
    """Return the rules that have these names, in the order of their fields."""
    wanted = set(names)
    return [rule for name, rule in site_rules().items() if name in wanted] if wanted else []


def flag_names(report: Node) -> frozenset[str]:
    """Return the names of the rules that a stored report breaks."""
    return frozenset(last_segment(term.value) for term in report.get(CAP.qualityFlag, ()))


def flags_of(reports: Iterable[str]) -> dict[str, frozenset[str]]:
    """Return the flags of those of these reports that have any, by the report's IRI."""
    nodes = documents(source(), reports, [CAP.qualityFlag]) if has_flags() else {}
    return {iri: flag_names(node) for iri, node in nodes.items()}


@per_snapshot
def flagged_count(data: Source) -> int:
    """Return how many records have at least one flag."""
    return int(values(data, _FLAGGED)[0]["records"]) if has_flags() else 0


@per_snapshot
def counts_by_rule(data: Source) -> dict[str, int]:
    """Return how many records break each rule that any does, by the rule's name."""
    rows = values(data, _BY_RULE) if has_flags() else []
    return {last_segment(row["rule"]): row["records"] for row in rows}


@per_snapshot
def latest_flagged(data: Source, name: str, most: int) -> list[str]:
    """Return the IRIs of the latest records that break a rule, newest first."""
    terms = {"rule": NamedNode(data.iris.rule(name)), "day": NamedNode(DAILY.day.iri)}
    return [row["record"] for row in values(data, _LATEST, most=most, **terms)]
