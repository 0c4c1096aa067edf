"""Adds to each bed census the figures that need the hospital's earlier censuses."""

import calendar
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import date, timedelta

from cdc_ld.kinds.census.privacy import PublicCensuses, nearby_days
from cdc_ld.kinds.census.report import BedCensus, CareCount
from cdc_ld.kinds.census.terms import CAP
from cdc_ld.kinds.census.triples import from_triples, part_iri
from cdc_ld.kinds.kind import StoredReports
from cdc_ld.model.entry import Entry, ReadOptions
from cdc_ld.model.identifiers import Identifier
from cdc_ld.model.privacy import Privacy
from cdc_ld.model.problems import counted
from cdc_ld.rdf.terms import one

_DAY, _HOUR = len("2020-05-29"), len("2020-05-29T14")


def with_history(
    entries: Iterable[Entry], stored: StoredReports, options: ReadOptions
) -> Iterator[Entry]:
    """Yield the entries, with each census completed from its hospital's earlier ones.

    Small counts are withheld first, so that no weekly sum gives one away. Censuses are yielded
    last, so that the order of the files does not matter.
    """
    waiting: list[tuple[Entry, Identifier, BedCensus]] = []
    for entry in entries:
        if isinstance(entry.report, BedCensus) and entry.hospital:
            waiting.append((entry, entry.hospital.identifiers[0], entry.report))
        else:
            yield entry
    by_hospital: dict[str, list[tuple[Entry, BedCensus]]] = defaultdict(list)
    for entry, identifier, census in waiting:
        by_hospital[stored.hospital_id(identifier)].append((entry, census))
    for hospital_id, whole in by_hospital.items():
        public = _withheld([census for _, census in whole], stored, hospital_id, options.privacy)
        own = [(entry, public[census]) for entry, census in whole]
        history = _History(stored, hospital_id, [census for _, census in own])
        for entry, census in own:
            entry.report = history.completed(census)
            if warning := _shrinkage_warning(history.before(census), census):
                entry.problems = [
                    *entry.problems,
                    entry.location.warning("incomplete-census", warning),
                ]
            yield entry


def _withheld(
    censuses: list[BedCensus], stored: StoredReports, hospital_id: str, privacy: Privacy
) -> dict[BedCensus, BedCensus]:
    """Return the public form of each of one hospital's censuses."""
    public, results = PublicCensuses(privacy), {}
    if privacy.threshold:
        days = {str(near) for day in {c.day for c in censuses} for near in nearby_days(day)}
        for version in stored.versions(hospital_id, days):
            assert isinstance(version.report, BedCensus)
            public.add(version.report)
    for census in sorted(dict.fromkeys(censuses), key=lambda each: each.key):
        results[census] = public.withhold(census.with_covid_totals())
        public.add(results[census])
    return results


def _shrinkage_warning(earlier: BedCensus | None, census: BedCensus) -> str | None:
    """Return a warning if a census has under 90% of the beds of the earlier one.

    Size is the only sign of an extract that is cut off between rows, or covers only one unit.
    """
    if earlier is None or not census.coverage().seems_cut_from(earlier.size):
        return None
    return (
        f"this census has {counted(census.size, 'bed')}, and the one of "
        f"{earlier.instant:%Y-%m-%d %H:%M} had {earlier.size:,}. It is taken as the whole "
        "hospital. If the file is cut short, or has only some units, import all of it."
    )


def six_months_before(day: date) -> date:
    """Return the same day six months earlier, or that month's last day if it is shorter."""
    year, month = divmod(day.year * 12 + day.month - 7, 12)
    return date(year, month + 1, min(day.day, calendar.monthrange(year, month + 1)[1]))


def percentile_95(numbers: Sequence[int]) -> int | None:
    """Return the 95th percentile by the nearest-rank method, or None if there are no numbers."""
    return sorted(numbers)[(95 * len(numbers) + 99) // 100 - 1] if numbers else None


class _History:
    """One hospital's censuses: those that are stored, and those that are being submitted."""

    def __init__(
        self, reports: StoredReports, hospital_id: str, submitted: list[BedCensus]
    ) -> None:
        self._reports = reports
        self._hospital_id = hospital_id
        self._submitted = {census.key: census for census in submitted}
        # Two different censuses for one time are both refused, so neither counts as history.
        for key in {c.key for c in submitted if c != self._submitted[c.key]}:
            del self._submitted[key]
        keys = self._keys = sorted({*reports.report_keys(hospital_id), *self._submitted})
        self._last_of_hour = {key[:_HOUR]: key for key in keys}
        self._first_of_day = {key[:_DAY]: key for key in reversed(keys)}
        self._looked_up: dict[tuple[str, str | None], int | None] = {}

    def before(self, census: BedCensus) -> BedCensus | None:
        """Return the census that this one replaces, or else the one that it follows."""
        if stored := self._stored(census.key):
            return stored
        if index := bisect_left(self._keys, census.key):
            key = self._keys[index - 1]
            return self._submitted.get(key) or self._stored(key)
        return None

    def _stored(self, key: str) -> BedCensus | None:
        iri = self._reports.iri(self._hospital_id, key)
        nodes = self._reports.document(iri)
        return from_triples(nodes, iri) if nodes else None

    def completed(self, census: BedCensus) -> BedCensus:
        """Return the census with its peaks and its weekly admissions filled in."""
        stored = self._stored(census.key)
        # Submitting the same extract again changes nothing, even if earlier ones were added since.
        if stored and stored.without_history() == census:
            return replace(stored, instant=census.instant)
        return replace(
            census,
            levels=tuple(self._with_peak(census, count) for count in census.levels),
            groups=tuple(self._with_peak(census, count) for count in census.groups),
            admission_weeks=self._admission_weeks(census),
        )

    def _with_peak(self, census: BedCensus, count: CareCount) -> CareCount:
        """Return an emergency count with its peak: the 95th percentile at this hour of the day.

        Only one census a day is used, so that a day with frequent extracts has no extra weight.
        """
        if not count.is_ed:
            return count
        days = (census.day - six_months_before(census.day)).days
        hour = census.key[_DAY:_HOUR]
        hours = (f"{census.day - timedelta(back)}{hour}" for back in range(1, days + 1))
        keys = filter(None, map(self._last_of_hour.get, hours))
        seen = [n for key in keys if (n := self._figure(key, count.code)) is not None]
        is_short = 10 * len(seen) < 9 * days
        return replace(
            count, peak=percentile_95(seen), history_days=len(seen), is_history_short=is_short
        )

    def _admission_weeks(self, census: BedCensus) -> tuple[int, int] | None:
        """Return the admissions of the last seven days and of the seven before, if all are known.

        Each day's first census is used, since it is the nearest to the day whose admissions it
        counts.
        """
        counts = []
        for back in range(14):
            key = self._first_of_day.get(str(census.day - timedelta(back)))
            if key is None or (count := self._figure(key, None)) is None:
                return None
            counts.append(count)
        return sum(counts[:7]), sum(counts[7:])

    def _figure(self, key: str, code: str | None) -> int | None:
        """Return the patients in a level or group, or the COVID-19 admissions if `code` is None."""
        if (key, code) not in self._looked_up:
            self._looked_up[key, code] = self._look_up(key, code)
        return self._looked_up[key, code]

    def _look_up(self, key: str, code: str | None) -> int | None:
        if census := self._submitted.get(key):
            count = census.count(code) if code else None
            return census.admissions if code is None else count.census if count else None
        iri = self._reports.iri(self._hospital_id, key)
        node, term = (part_iri(iri, code), CAP.census) if code else (iri, CAP.covidAdmissions)
        nodes = self._reports.document(node, (term,))
        number: int | None = one(nodes.get(node, {}), term)
        return number
