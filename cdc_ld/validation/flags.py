"""Decides which SHACL results refuse a report, and which become quality flags."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from cdc_ld.kinds.registry import KINDS
from cdc_ld.model.advice import is_remote, option
from cdc_ld.model.entry import Entry, Rules
from cdc_ld.model.problems import Problem
from cdc_ld.model.reports import TabularReport
from cdc_ld.rdf.terms import Nodes
from cdc_ld.validation.engine import Shapes, ValidationResult
from cdc_ld.validation.messages import explain
from cdc_ld.validation.rules import broken_rule

NO_FIGURE = "There is no figure to publish."


@dataclass(frozen=True, slots=True)
class Verdict:
    """What the shapes say about one entry, under the chosen rules."""

    problems: Sequence[Problem] = ()
    flags: Sequence[str] = ()
    """The names of the rules that the record breaks, if it may be published all the same."""
    flag_warnings: Sequence[Problem] = ()
    """A warning for each flag, which applies only if the record is published."""
    is_flaggable: bool = False
    """Whether the record is refused, and would not be under the rules "as-reported"."""


def judge(
    results: Sequence[ValidationResult], entry: Entry, data: Nodes, shapes: Shapes, rules: Rules
) -> Verdict:
    """Return the verdict on an entry, given the SHACL results about its triples, `data`."""
    paired = [(result, broken_rule(result, shapes)) for result in results]
    broken = [(result, rule.name) for result, rule in paired if rule]
    others = [result for result, rule in paired if rule is None]
    is_invalid = any(each.severity == "error" for each in others) or any(
        each.severity == "error" for each in entry.problems
    )
    can_flag = bool(broken) and not is_invalid and has_figure(entry)
    if rules == "cdc":
        return Verdict(list(explain(results, entry, data)), is_flaggable=can_flag)
    problems = list(explain(others, entry, data))
    if is_invalid or not broken:
        return Verdict(problems)
    if not can_flag:
        refusals = [replace(result, message=NO_FIGURE) for result, _ in broken]
        return Verdict([*problems, *explain(refusals, entry, data)])
    warnings = [
        replace(result, severity="warning", message=f"The record gets the quality flag {name}.")
        for result, name in broken
    ]
    flags = sorted({name for _, name in broken})
    return Verdict(problems, flags, list(explain(warnings, entry, data)))


def has_figure(entry: Entry) -> bool:
    """Return whether an entry has a count or a mean. A county, a time or a mark is neither."""
    if not isinstance(report := entry.report, TabularReport):
        return False
    fields = KINDS[report.kind].fields
    return any(fields[name].type in ("count", "decimal") for name in report.values)


def as_reported_advice(site_rules: Rules) -> str:
    """Return a sentence that says how the current caller can publish a flaggable record."""
    if is_remote() and site_rules == "cdc":
        return "To publish it with a flag, the site's operator can set rules to as-reported."
    return f"To publish it with a flag, use {option('rules', 'as-reported')}."
