"""Looks up quality flags. A lookup starts from the flags or from a few reports, never from all."""

from collections.abc import Iterable, Mapping
from itertools import islice

from pyoxigraph import NamedNode

from cdc_ld.model.iris import last_segment
from cdc_ld.model.vocabulary import CAP
from cdc_ld.rdf.terms import Node
from cdc_ld.store.documents import is_used
from cdc_ld.store.source import Source, values
from cdc_ld.validation.rules import Rule, quality_rules
from cdc_ld.web.context import context, per_snapshot, state

_FLAGGED = "SELECT (COUNT(DISTINCT ?record) AS ?records) { ?record cap:qualityFlag ?rule }"
_BY_RULE = "SELECT ?rule (COUNT(*) AS ?records) { ?record cap:qualityFlag ?rule } GROUP BY ?rule"
_LAST_DAYS = """SELECT ?day {
  ?record cap:qualityFlag $rule ; schema:cvdCollectionDate ?day
} GROUP BY ?day ORDER BY DESC(?day) LIMIT $most"""
_ON_DAY = """SELECT ?record { ?record schema:cvdCollectionDate $day ; cap:qualityFlag $rule }
ORDER BY ?record LIMIT $most"""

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
    # Oxigraph is slow to read and compare IRIs, so the days are found first.
    rule = NamedNode(data.iris.rule(name))
    days = [row["day"] for row in values(data, _LAST_DAYS, rule=rule, most=most)]
    rows = (row for day in days for row in values(data, _ON_DAY, rule=rule, day=day, most=most))
    return [row["record"] for row in islice(rows, most)]
