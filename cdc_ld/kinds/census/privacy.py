"""Withholds the COVID-19 counts of a bed census that could point to a few patients.

The counts of all inpatients together are CDC's, and are always published. With the published levels
and ICUs, they divide the patients into *blocks* whose counts a reader knows. No block may be small,
or change by only a few between two censuses. A group is published only if it adds up whole blocks,
so that it tells a reader nothing more.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import cached_property

from cdc_ld.kinds.census.levels import GROUPS, ICU, INPATIENT, LEVELS
from cdc_ld.kinds.census.report import BedCensus, CareCount, CovidCount
from cdc_ld.kinds.kind import PublicVersion
from cdc_ld.model.privacy import NEARBY_DAYS, Privacy

_INPATIENTS, _ICUS = "all inpatients", "all ICUs"
# Each of these is either inside a later one, or apart from it.
_NESTED = {**{level: (level,) for level in LEVELS}, _ICUS: ICU, _INPATIENTS: INPATIENT}
_LEVELS_OF = {code: frozenset(levels) for code, levels in (_NESTED | GROUPS).items()}
_NOBODY = CovidCount(0, 0)

_Blocks = Mapping[frozenset[str], CovidCount]
"""The counts that a reader knows, by sets of levels that do not overlap."""


@dataclass(frozen=True)
class _Counts:
    """The COVID-19 counts that a reader has of one census."""

    stated: frozenset[tuple[str, CovidCount]]
    occupied: frozenset[str]
    """The levels that have patients. The others are known to have no COVID-19."""

    @classmethod
    def of(cls, census: BedCensus) -> "_Counts":
        occupied = frozenset(count.code for count in census.levels if count.census)
        stated = {count.code: count.by_status for count in (*census.levels, *census.groups)}
        stated |= {_ICUS: census.icu_covid, _INPATIENTS: census.inpatient_covid}
        known = (each for each in stated.items() if occupied & _LEVELS_OF[each[0]])
        return cls(frozenset((code, covid) for code, covid in known if covid), occupied)

    @cached_property
    def optional(self) -> dict[str, CovidCount]:
        """Return the counts that could be withheld, with the levels first."""
        stated = dict(self.stated)
        return {code: stated[code] for code in _LEVELS_OF if code in stated and code != _INPATIENTS}

    @cached_property
    def blocks(self) -> _Blocks:
        """Return the blocks of occupied levels."""
        stated = dict(self.stated)
        blocks: dict[frozenset[str], CovidCount] = {}
        for code in (code for code in _NESTED if code in stated):
            rest, covid = self.occupied & _LEVELS_OF[code], stated[code]
            for inner in (block for block in blocks if block <= _LEVELS_OF[code]):
                rest, covid = rest - inner, covid - blocks[inner]
            if rest:
                blocks[rest] = covid
        return blocks

    def without(self, codes: Collection[str]) -> "_Counts":
        return _Counts(frozenset(e for e in self.stated if e[0] not in codes), self.occupied)

    def adds_up_blocks(self, code: str) -> bool:
        levels = self.occupied & _LEVELS_OF[code]
        return sum(len(block) for block in self.blocks if block <= levels) == len(levels)

    def changes_since(self, other: "_Counts") -> _Blocks:
        """Return the change in each narrowest set of levels whose counts are known both times."""
        joined = dict(self.blocks)
        for block, before in other.blocks.items():
            levels, change = block, _NOBODY - before
            for overlapping in [each for each in joined if each & block]:
                levels, change = levels | overlapping, change.plus(joined.pop(overlapping))
            joined[levels] = change
        unknown = {
            level for each in (self, other) for level in each.occupied.difference(*each.blocks)
        }
        return {levels: change for levels, change in joined.items() if not levels & unknown}


_EMPTY_HOSPITAL = _Counts(frozenset(), frozenset())
"""The change since this is a census's own counts."""


def nearby_days(day: date) -> list[date]:
    """Return the days whose censuses a reader could compare with one of this day."""
    first = max(day, date.min + timedelta(NEARBY_DAYS)) - timedelta(NEARBY_DAYS)
    return [first + timedelta(n) for n in range(min(2 * NEARBY_DAYS, (date.max - first).days) + 1)]


class PublicCensuses:
    """The COVID-19 counts that a site has published for one hospital."""

    def __init__(self, privacy: Privacy) -> None:
        self._privacy = privacy
        self._published = 0
        self._by_day: defaultdict[date, dict[_Counts, int]] = defaultdict(dict)
        """Each day's counts, with their place in the order of publication."""
        self._by_key: defaultdict[str, dict[_Counts, int]] = defaultdict(dict)
        self._admissions: defaultdict[date, set[int]] = defaultdict(set)

    def add(self, census: BedCensus) -> None:
        """Record that a census is public as it is."""
        counts = _Counts.of(census)
        self._by_day[census.day].setdefault(counts, self._published)
        self._by_key[census.key].setdefault(counts, self._published)
        self._published += 1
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
        if not self._privacy.threshold:
            return []
        counts, others = _Counts.of(census), {_EMPTY_HOSPITAL: -1}
        for day in nearby_days(census.day):
            for other, place in self._by_day.get(day, {}).items():
                others[other] = min(place, others.get(other, place))
        least = counts.without(counts.optional)

        def is_safe(own: _Counts) -> bool:
            # Counts that are sent again are judged as they were when they were first published.
            repeated = self._by_key[census.key].items()
            same = (n for v, n in repeated if v.occupied == own.occupied and own.stated <= v.stated)
            first = min(same, default=self._published)
            return all(map(own.adds_up_blocks, own.optional)) and not any(
                self._shows_few(own, least, other) for other, n in others.items() if n < first
            )

        if is_safe(counts):
            return []
        hidden = list(counts.optional)
        for code in counts.optional:
            if is_safe(counts.without(fewer := [each for each in hidden if each != code])):
                hidden = fewer
        return hidden

    def _shows_few(self, own: _Counts, least: _Counts, other: _Counts) -> bool:
        """Return whether `own` shows a small change since `other` that `least` does not."""
        for code, covid in own.optional.items():
            before = other.optional.get(code) if other.occupied & _LEVELS_OF[code] else _NOBODY
            if before and self._is_small(covid - before):
                return True
        changes = own.changes_since(other).items()
        small = {levels for levels, change in changes if self._is_small(change)}
        return bool(small) and not small <= least.changes_since(other).keys()

    def _is_small(self, covid: CovidCount) -> bool:
        return any(map(self._privacy.is_small, (covid.confirmed, covid.suspected, covid.patients)))

    def has_unsafe_admissions(self, census: BedCensus) -> bool:
        """Return whether the admissions are few, or differ by few from others of that day."""
        if (admitted := census.admissions) is None:
            return False
        return any(self._privacy.is_small(admitted - n) for n in (0, *self._admissions[census.day]))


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
