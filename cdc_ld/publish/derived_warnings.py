"""Tells the submitter why a derived daily record is not what the latest report alone gives."""

from collections.abc import Sequence
from urllib.parse import urlsplit

from cdc_ld.kinds.registry import DAILY, KINDS
from cdc_ld.model.problems import Problem, quoted
from cdc_ld.model.reports import TabularReport
from cdc_ld.publish.day_sources import Candidate, by_time, figure_names
from cdc_ld.validation.flags import Verdict


def refusal_warnings(
    refused: Sequence[tuple[Candidate, Verdict]], chosen: Candidate | None
) -> list[Problem]:
    """Return a warning for the first of the reports whose records break a rule."""
    news = [(source, verdict) for source, verdict in refused if not (chosen and source.is_stored)]
    if not news:
        return []
    source, verdict = news[0]
    errors = " ".join(each.message for each in verdict.problems if each.severity == "error")
    message = f"no daily record is derived for {source.record.day}: {errors}"
    if chosen:
        message = (
            f"the daily record of {source.record.day} is derived from {_named(chosen)}, because "
            f"this report gives none that is valid: {errors}"
        )
    if verdict.is_flaggable:
        message += " With the rules set to as-reported, it is derived and flagged."
    return [source.location.warning("not-derived", message)]


def partial_warnings(candidates: Sequence[Candidate], chosen: Candidate) -> list[Problem]:
    """Return a warning if the day's latest report is new, and gave way to a fuller one."""
    last = by_time(candidates)[0]
    if last.iri == chosen.iri or last.is_stored:
        return []
    lack = "has fewer beds"
    if not last.covers_less_than(chosen):
        lack = f"lacks {_labels(chosen.figures - last.figures)}"
    message = (
        f"the daily record of {last.record.day} is derived from {_named(chosen)}, because this "
        f"later report {lack}."
    )
    return [last.location.warning("not-derived", message)]


def lost_figure_warnings(
    before: TabularReport, chosen: Candidate, candidates: Sequence[Candidate]
) -> list[Problem]:
    """Return a warning if the record loses a figure that one of the day's reports still has."""
    available = {name for each in candidates for name in each.figures}
    if not (lost := (figure_names(before) - chosen.figures) & available):
        return []
    message = (
        f"the daily record of {before.day} is now derived from {_named(chosen)}. It no longer has "
        f"{_labels(lost)}, which would not fit that report's figures."
    )
    return [chosen.location.warning("dropped-figures", message)]


def _named(source: Candidate) -> str:
    return f"the {KINDS[source.kind].label} {urlsplit(source.iri).path}"


def _labels(names: frozenset[str]) -> str:
    return ", ".join(quoted(field.label) for name, field in DAILY.fields.items() if name in names)
