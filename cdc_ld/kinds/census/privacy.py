"""Withholds the COVID-19 counts of a bed census that could point to a few patients.

The counts of all inpatients together are CDC's, and are always published. A count for a level, a
group or the ICUs is published only if it is not small, and leaves nothing small when a reader takes
it from a wider count, or from the same count at another time.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from itertools import combinations

from cdc_ld.kinds.census.levels import GROUPS, ICU, INPATIENT, LEVELS
from cdc_ld.kinds.census.report import BedCensus, CareCount, Covid
from cdc_ld.kinds.kind import PublicVersion
from cdc_ld.model.privacy import NEARBY_DAYS, Privacy

_INPATIENTS, _ICUS = "all inpatients", "all ICUs"
# A set comes after those inside it. Levels are the most use to a reader, so they are tried first.
_LEVELS_OF: Mapping[str, Sequence[str]] = {
    **{level: (level,) for level in LEVELS},
    **dict(sorted({**GROUPS, _ICUS: ICU}.items(), key=lambda item: len(item[1]))),
    _INPATIENTS: INPATIENT,
}


@dataclass(frozen=True, slots=True)
class _Counts:
    """The COVID-19 counts that a reader has of one census, or their changes between two."""

    by_code: tuple[tuple[str, Covid], ...]
    occupied: frozenset[str]
    """The levels that have patients. The others are known to have no COVID-19."""

    @classmethod
    def of(cls, census: BedCensus) -> "_Counts":
        occupied = frozenset(count.code for count in census.levels if count.census)
        stated = {count.code: count.by_status for count in (*census.levels, *census.groups)}
        stated |= {_ICUS: census.icu_covid, _INPATIENTS: census.inpatient_covid}
        known = {
            code: stated.get(code) if occupied.intersection(levels) else Covid(0, 0)
            for code, levels in _LEVELS_OF.items()
        }
        return cls(tuple((code, covid) for code, covid in known.items() if covid), occupied)

    @property
    def optional(self) -> list[str]:
        """Return the codes of the counts that could be withheld."""
        codes = (code for code, _ in self.by_code if code != _INPATIENTS)
        return [code for code in codes if self.occupied.intersection(_LEVELS_OF[code])]

    def without(self, codes: Sequence[str]) -> "_Counts":
        return replace(self, by_code=tuple(each for each in self.by_code if each[0] not in codes))

    def __sub__(self, other: "_Counts") -> "_Counts":
        before = dict(other.by_code)
        changes = ((code, covid - before[code]) for code, covid in self.by_code if code in before)
        return _Counts(tuple(changes), self.occupied | other.occupied)

    def shows_few(self, privacy: Privacy) -> bool:
        """Return whether a count is small, or what is left of it without the counts inside it."""
        sets = [
            (code, levels, covid)
            for code, covid in self.by_code
            if (levels := self.occupied.intersection(_LEVELS_OF[code]))
        ]
        for code, levels, covid in sets:
            rest, remainder = set(levels), covid
            for _, inner, part in reversed(sets):
                if inner < levels and inner <= rest:
                    rest, remainder = rest - inner, remainder - part
            is_exempt = code == _INPATIENTS
            if not is_exempt and _is_small(covid, privacy):
                return True
            if not (is_exempt and rest == levels) and _is_small(remainder, privacy):
                return True
        # Sets that overlap, such as the ICUs and the adults, could be solved for what they share.
        alone = {level for _, levels, _ in sets if len(levels) == 1 for level in levels}
        pairs = combinations({levels - alone for _, levels, _ in sets}, 2)
        return any(a & b and not (a <= b or b <= a) for a, b in pairs) and any(
            not levels <= alone and code != _INPATIENTS and any(covid)
            for code, levels, covid in sets
        )


def _is_small(covid: Covid, privacy: Privacy) -> bool:
    return any(map(privacy.is_small, (covid.confirmed, covid.suspected, covid.patients)))


def nearby_days(day: date) -> list[date]:
    """Return the days whose censuses a reader could compare with one of this day."""
    first = max(day, date.min + timedelta(NEARBY_DAYS)) - timedelta(NEARBY_DAYS)
    return [first + timedelta(n) for n in range(min(2 * NEARBY_DAYS, (date.max - first).days) + 1)]


class PublicCensuses:
    """The COVID-19 counts that a site has published for one hospital."""

    def __init__(self, privacy: Privacy) -> None:
        self._privacy = privacy
        self._by_day: defaultdict[date, set[_Counts]] = defaultdict(set)
        self._by_key: defaultdict[str, list[_Counts]] = defaultdict(list)
        self._admissions: defaultdict[date, set[int]] = defaultdict(set)

    def add(self, census: BedCensus) -> None:
        """Record that a census is public as it is."""
        counts = _Counts.of(census)
        self._by_day[census.day].add(counts)
        self._by_key[census.key].append(counts)
        if census.admissions is not None:
            self._admissions[census.day].add(census.admissions)

    def withhold(self, census: BedCensus) -> BedCensus:
        """Return a census with its unsafe counts marked as withheld."""
        hidden = self.unsafe_counts(census)

        def public(count: CareCount) -> CareCount:
            if count.code not in hidden:
                return count
            return replace(count, confirmed=None, suspected=None, is_covid_withheld=True)

        census = replace(
            census,
            levels=tuple(map(public, census.levels)),
            groups=tuple(map(public, census.groups)),
        )
        if _ICUS in hidden:
            census = replace(census, icu_covid=None, is_icu_covid_withheld=True)
        if self.has_unsafe_admissions(census):
            census = replace(census, admissions=None, are_admissions_withheld=True)
        return census

    def unsafe_counts(self, census: BedCensus) -> list[str]:
        """Return the codes of the levels and groups whose counts must be withheld."""
        counts, privacy = _Counts.of(census), self._privacy
        if not privacy.threshold:
            return []
        others = {each for day in nearby_days(census.day) for each in self._by_day.get(day, ())}

        def is_safe(hidden: list[str]) -> bool:
            own = counts.without(hidden)
            if own.shows_few(privacy):
                return False
            # Sending a census again tells a reader nothing new.
            if any(set(own.by_code) <= set(each.by_code) for each in self._by_key[census.key]):
                return True
            return not any(_differs_by_few(own, other, privacy) for other in others)

        if is_safe([]):
            return []
        hidden = counts.optional
        for code in counts.optional:
            if is_safe(fewer := [each for each in hidden if each != code]):
                hidden = fewer
        return hidden

    def has_unsafe_admissions(self, census: BedCensus) -> bool:
        """Return whether the admissions are few, or differ by few from others of that day."""
        if (admitted := census.admissions) is None:
            return False
        return any(self._privacy.is_small(admitted - n) for n in (0, *self._admissions[census.day]))


def _differs_by_few(own: _Counts, other: _Counts, privacy: Privacy) -> bool:
    """Return whether a count that could be withheld takes part in a small difference."""
    is_compared = not dict(other.by_code).keys().isdisjoint(own.optional)
    return is_compared and (own - other).shows_few(privacy)


def audit(
    versions: Sequence[PublicVersion], privacy: Privacy
) -> Iterator[tuple[PublicVersion, str]]:
    """Yield each version with counts that would be withheld today, and which they are."""
    public = PublicCensuses(privacy)
    for version in versions:
        census = version.report
        assert isinstance(census, BedCensus)
        if codes := public.unsafe_counts(census):
            yield version, f"the COVID-19 counts of {', '.join(codes)} should be withheld."
        elif public.has_unsafe_admissions(census):
            yield version, "the COVID-19 admissions should be withheld."
        public.add(census)
