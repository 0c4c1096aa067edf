"""Combines many reports of one measure into one, by SANER's rules.

First each hospital's reports are combined over time: counts of events, such as deaths, are added
up, and for other counts the latest is kept. Then the hospitals' results are added up.
"""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from decimal import Decimal
from itertools import pairwise

from cdc_ld.kinds.measure.codes import CDC_MEASURE, DEATHS, DENOMINATOR, NUMERATOR, ONSET, role
from cdc_ld.kinds.measure.report import Group, MeasureReport, Population, Stratifier, Stratum
from cdc_ld.model.errors import CdcLdError
from cdc_ld.model.numbers import ratio

_DAILY_EVENTS = re.compile("Died|NewAdm|NewPats")

_GroupsByHospital = dict[str, list[Group]]
"""For each hospital, the groups of one code from its reports, oldest first."""


class OverlapError(CdcLdError):
    """An error for two reports of one hospital whose periods overlap."""


@dataclass(frozen=True, slots=True)
class Aggregate:
    """A combined report, and the reports behind each of its counts."""

    report: MeasureReport
    sources: Mapping[tuple[str, str], Mapping[str, Sequence[MeasureReport]]]
    """Each hospital's reports that are in a count, by the codes of its group and population."""


def aggregate(by_hospital: Mapping[str, Sequence[MeasureReport]]) -> Aggregate:
    """Return the combination of these reports, which must all be of one measure.

    Raise OverlapError if two reports of one hospital overlap.
    """
    reports = [report for own in by_hospital.values() for report in own]
    [measure] = {report.measure for report in reports}
    series: dict[str, _GroupsByHospital] = {}
    for hospital, own in by_hospital.items():
        for report in _in_order(hospital, own):
            for group in report.groups:
                series.setdefault(group.code, {}).setdefault(hospital, []).append(group)
    groups = []
    owners = {id(group): report for report in reports for group in report.groups}
    sources = {}
    for code, given in series.items():
        names = dict.fromkeys(p.code for group in _all(given) for p in group.populations)
        counted = {
            name: _groups_to_add(given, name, _is_event(measure, code, name)) for name in names
        }
        for name, added in counted.items():
            sources[code, name] = {h: [owners[id(g)] for g in own] for h, own in added.items()}
        totals = tuple(_population(name, given, counted[name]) for name in names)
        breakdowns = dict.fromkeys(by.code for group in _all(given) for by in group.stratifiers)
        stratifiers = tuple(_stratifier(by, given, counted) for by in breakdowns)
        groups.append(Group(code, totals, stratifiers, _score(measure, code, counted)))
    start = min((report.start for report in reports), key=_with_zone)
    end = max((report.end for report in reports), key=_with_zone)
    return Aggregate(MeasureReport(start, end, tuple(groups), measure), sources)


def _is_event(measure: str, group: str, population: str) -> bool:
    """Return whether a population counts events, and so is added up over time."""
    # CDC's measure labels all its groups "count", but a week of 100 beds is not 700 beds.
    if measure == CDC_MEASURE:
        return bool(_DAILY_EVENTS.search(population))
    return group in (ONSET, DEATHS) and role(measure, group, population) == NUMERATOR


def _with_zone(moment: datetime) -> datetime:
    return moment.replace(tzinfo=moment.tzinfo or UTC)


def _in_order(hospital: str, reports: Sequence[MeasureReport]) -> list[MeasureReport]:
    # Times are compared by the hospital's own clock, because some may have no zone.
    ordered = sorted(reports, key=lambda report: report.start.replace(tzinfo=None))
    for earlier, later in pairwise(ordered):
        if later.start.replace(tzinfo=None) < earlier.end.replace(tzinfo=None):
            raise OverlapError(
                f"Hospital {hospital} has reports that overlap, {earlier.key} and {later.key}, "
                "so their events would be counted twice. Narrow the period, or choose by _id."
            )
    return ordered


def _all(by_hospital: _GroupsByHospital) -> Iterable[Group]:
    return (group for own in by_hospital.values() for group in own)


def _count(holder: Group | Stratum, name: str) -> int | Decimal | None:
    for population in holder.populations:
        if population.code == name and isinstance(population.count, int | Decimal):
            return population.count
    return None


def _total(holders: Iterable[Group | Stratum], name: str) -> int | Decimal | None:
    counts = [count for holder in holders if (count := _count(holder, name)) is not None]
    return sum(counts) if counts else None


def _groups_to_add(given: _GroupsByHospital, name: str, is_event: bool) -> _GroupsByHospital:
    """Return the groups that make up a count's total: all for an event, or else the latest."""
    found = {}
    for hospital, own in given.items():
        # A suppressed value is still the latest, so an older one must not stand in for it.
        stated = [g for g in own if _count(g, name) is not None or _is_suppressed(g, name)]
        chosen = stated if is_event else stated[-1:]
        if known := [group for group in chosen if not _is_suppressed(group, name)]:
            found[hospital] = known
    return found


def _is_suppressed(group: Group, name: str) -> bool:
    return any(each.code == name and each.is_suppressed for each in group.populations)


def _population(name: str, given: _GroupsByHospital, counted: _GroupsByHospital) -> Population:
    """Return a count's total, which is suppressed if every value that it would add is."""
    is_suppressed = not counted and any(_is_suppressed(group, name) for group in _all(given))
    return Population(name, _total(_all(counted), name), is_suppressed)


def _score(measure: str, code: str, counted: Mapping[str, _GroupsByHospital]) -> Decimal | None:
    """Return a group's score, from only the hospitals that gave both of its counts."""
    names = {role(measure, code, name): name for name in counted}
    if not {NUMERATOR, DENOMINATOR} <= names.keys():
        return None
    pair = names[NUMERATOR], names[DENOMINATOR]
    both = counted[pair[0]].keys() & counted[pair[1]].keys()
    part, whole = (_total((g for h in both for g in counted[n][h]), n) for n in pair)
    return ratio(part, whole)


def _strata(group: Group, stratifier: str) -> list[Stratum]:
    return [stratum for by in group.stratifiers if by.code == stratifier for stratum in by.strata]


def _stratifier(
    code: str, given: _GroupsByHospital, counted: Mapping[str, _GroupsByHospital]
) -> Stratifier:
    # If one report withholds its strata, a sum of the others would be mistaken for the total.
    if any(by.withheld for group in _all(given) for by in group.stratifiers if by.code == code):
        return Stratifier(code, withheld=True)
    seen = [stratum for group in _all(given) for stratum in _strata(group, code)]
    names = [name for name in counted if _total(seen, name) is not None]

    def population(value: str, name: str) -> Population:
        shares = [_stratum_count(group, code, value, name) for group in _all(counted[name])]
        is_known = bool(shares) and None not in shares
        return Population(name, sum(filter(None, shares)) if is_known else None)

    values = dict.fromkeys(stratum.value for stratum in seen if names)
    return Stratifier(
        code, tuple(Stratum(v, tuple(population(v, n) for n in names)) for v in values)
    )


def _stratum_count(group: Group, stratifier: str, value: str, name: str) -> int | Decimal | None:
    """Return one stratum's count in a group, or None if it is not known.

    A stratum that the report leaves out is 0 only if the other strata add up to the group's count.
    """
    strata = _strata(group, stratifier)
    if own := [stratum for stratum in strata if stratum.value == value]:
        return _total(own, name)
    return 0 if (_total(strata, name) or 0) == _count(group, name) else None
