"""Tells the submitter why a derived daily record is not what the latest report alone gives."""

from collections.abc import Sequence
from urllib.parse import urlsplit

from cdc_ld.kinds.registry import DAILY, KINDS
from cdc_ld.model.problems import Problem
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
    lack = "leaves out some beds"
    if not last.covers_less_than(chosen):
        lack = f"lacks {_labels(chosen.figures - last.figures)}"
    message = (
        f"the daily record of {last.record.day} is derived from {_named(chosen)}, because this "
        f"later report {lack}."
    )
    return [last.location.warning("not-derived", message)]


def lost_figure_warnings(
    before: TabularReport | None, chosen: Candidate, candidates: Sequence[Candidate]
) -> list[Problem]:
    """Return a warning for figures that the record had, or that are new, and that it now lacks."""
    available = {name for each in candidates for name in each.figures}
    expected = {name for each in candidates if not each.is_stored for name in each.figures}
    expected |= figure_names(before) & available if before else set()
    if not (lost := frozenset(expected - chosen.figures)):
        return []
    news = [each for each in by_time(candidates) if not each.is_stored]
    message = (
        f"the daily record of {chosen.record.day} is derived from {_named(chosen)}, and lacks "
        f"{_labels(lost)}. The report that has these covers fewer beds, or disagrees with it."
    )
    return [(news or [chosen])[0].location.warning("dropped-figures", message)]


def _named(source: Candidate) -> str:
    return f"the {KINDS[source.kind].label} {urlsplit(source.iri).path}"


def _labels(names: frozenset[str]) -> str:
    return ", ".join(f"{name} ({f.label})" for name, f in DAILY.fields.items() if name in names)
