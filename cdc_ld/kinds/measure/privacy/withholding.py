"""Decides which demographic breakdowns to publish, and lists the stored ones that are not safe."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import combinations

from cdc_ld.kinds.kind import PublicVersion, StoredReports
from cdc_ld.kinds.measure.privacy.leaks import find_leak
from cdc_ld.kinds.measure.privacy.public_counts import (
    Breakdown,
    PublicCounts,
    breakdowns,
    describes_patients,
)
from cdc_ld.kinds.measure.privacy.tallies import may_overlap
from cdc_ld.kinds.measure.report import MeasureReport, Population, Stratifier
from cdc_ld.model.entry import Entry, ReadOptions
from cdc_ld.model.privacy import Privacy


def withhold_breakdowns(
    entries: Iterable[Entry], stored: StoredReports, options: ReadOptions
) -> Iterator[Entry]:
    """Yield the entries, with each breakdown withheld that would show a small cell.

    The pipeline runs this, and not a reader, so that no format or caller can skip it. Measure
    reports are yielded last, so that the order of the files does not matter.
    """
    waiting: list[tuple[Entry, MeasureReport]] = []
    for entry in entries:
        if isinstance(entry.report, MeasureReport):
            waiting.append((entry, entry.report))
        else:
            yield entry
    # One report may give a hospital's OrgID, another its CMS number, and a third both.
    joined_ids: dict[str, frozenset[str]] = {}
    for entry, _ in waiting:
        ids = frozenset(
            map(stored.hospital_id, entry.hospital.identifiers if entry.hospital else ())
        )
        ids = ids.union(*(joined_ids.get(each, ()) for each in ids))
        joined_ids |= dict.fromkeys(ids, ids)
    by_hospital: dict[frozenset[str], list[tuple[Entry, MeasureReport]]] = defaultdict(list)
    for entry, report in waiting:
        if entry.hospital:
            own_id = stored.hospital_id(entry.hospital.identifiers[0])
            by_hospital[joined_ids[own_id]].append((entry, report))
        else:
            entry.report = withhold_except(report, ())
    for ids, own in by_hospital.items():
        _withhold(own, stored, ids, options.privacy)
    yield from (entry for entry, _ in waiting)


def _withhold(
    own: list[tuple[Entry, MeasureReport]],
    stored: StoredReports,
    hospital_ids: frozenset[str],
    privacy: Privacy,
) -> None:
    """Replace the report of each of one hospital's entries with its public form."""
    reports = sorted(dict.fromkeys(report for _, report in own), key=lambda report: report.key)
    safe = {report: _safe_alone(report, privacy) for report in reports}
    public: list[PublicCounts] = []
    if privacy.threshold and any(safe.values()):
        public += (
            _public_counts(v) for each in sorted(hospital_ids) for v in stored.versions(each)
        )
        public += (PublicCounts(report, ()) for report in reports)  # totals are always published
    results = {}
    for report in reports:
        kept: list[Breakdown] = []
        for each in safe[report]:
            if not find_leak(report, _with_related(each, kept), public, privacy):
                kept.append(each)
        if kept:
            public.append(PublicCounts(report, kept))
        results[report] = withhold_except(report, kept)
    for entry, report in own:
        entry.report = results[report]


def _safe_alone(report: MeasureReport, privacy: Privacy) -> list[Breakdown]:
    """Return the breakdowns that show no small cell by themselves, or with another of them."""
    alone = [each for each in breakdowns(report) if not find_leak(report, [each], (), privacy)]
    pairs = (_with_related(first, [second]) for first, second in combinations(alone, 2))
    unsafe = {
        b for pair in pairs if pair[1:] and find_leak(report, pair, (), privacy) for b in pair
    }
    return [each for each in alone if each not in unsafe]


def _with_related(breakdown: Breakdown, others: Sequence[Breakdown]) -> list[Breakdown]:
    code = breakdown.stratifier.code
    return [breakdown, *(each for each in others if may_overlap(code, each.stratifier.code))]


def withhold_except(report: MeasureReport, kept: Sequence[Breakdown]) -> MeasureReport:
    """Return a report with all of its demographic breakdowns withheld, except these.

    A breakdown is withheld whole, because one hidden cell would follow from the others.
    """
    published = {(id(each.group), id(each.stratifier)) for each in kept}
    groups = []
    for group in report.groups:
        stratifiers = (
            each if (id(group), id(each)) in published else _withheld(each)
            for each in group.stratifiers
        )
        groups.append(replace(group, stratifiers=tuple(stratifiers)))
    return replace(report, groups=tuple(groups))


def _withheld(stratifier: Stratifier) -> Stratifier:
    """Return a demographic stratifier with no count but those that the shapes must refuse."""
    if not (stratifier.strata and describes_patients(stratifier)):
        return stratifier
    invalid = (
        replace(stratum, populations=own, score=None)
        for stratum in stratifier.strata
        if (own := tuple(filter(_is_invalid, stratum.populations)))
    )
    return Stratifier(stratifier.code, tuple(invalid), withheld=True)


def _is_invalid(population: Population) -> bool:
    count = population.count
    return count is not None and not (isinstance(count, int) and count >= 0)


def audit(
    versions: Sequence[PublicVersion], privacy: Privacy
) -> Iterator[tuple[PublicVersion, str]]:
    """Yield each version with a breakdown that would be withheld today, and the first reason."""
    earlier: list[PublicCounts] = []
    for version in versions:
        report = version.report
        assert isinstance(report, MeasureReport)
        published = breakdowns(report)
        for position, each in enumerate(published):
            related = _with_related(each, published[:position])
            if reason := find_leak(report, related, earlier, privacy):
                yield version, f"the breakdown {each} should be withheld: {reason}."
                break
        earlier.append(_public_counts(version))


def _public_counts(version: PublicVersion) -> PublicCounts:
    assert isinstance(version.report, MeasureReport)
    return PublicCounts(version.report, breakdowns(version.report))
