"""What a reader can learn from one report: its totals, its tallies, and what follows from them."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from itertools import product

from cdc_ld.kinds.measure import codes
from cdc_ld.kinds.measure.privacy.tallies import REST, Tally
from cdc_ld.kinds.measure.report import Group, MeasureReport, Population, Stratifier

_MAX_COUNT = 10_000_000
"""The greatest count that the shapes allow."""
_PRESENT = "present"
"""The series of the patients who are in the hospital, most of whom are still there the next day."""
_SERIES = dict.fromkeys(
    (codes.COVID_PATIENTS, codes.COVID_INPATIENTS, codes.ONSET_PATIENTS), _PRESENT
)
_SUBSETS = {
    codes.COVID_PATIENTS: (codes.COVID_INPATIENTS, codes.ONSET_PATIENTS, codes.DEATHS_IN_PERIOD),
    codes.COVID_INPATIENTS: (codes.ONSET_PATIENTS, codes.DEATHS_IN_PERIOD),
    codes.DEATHS_TO_DATE: (codes.DEATHS_IN_PERIOD,),
    codes.ONSET_TO_DATE: (codes.ONSET_PATIENTS,),
}
"""The populations that each one contains. Nearly all who die are inpatients."""


@dataclass(frozen=True, slots=True, eq=False)
class Breakdown:
    """One demographic stratifier of one group."""

    group: Group
    stratifier: Stratifier

    def __str__(self) -> str:
        return f'"{self.stratifier.code}" of {self.group.code}'


def describes_patients(stratifier: Stratifier) -> bool:
    """Return whether a stratifier is demographic, or counts patients in strata of its own."""
    standard = codes.STRATA.get(stratifier.code, ())
    own = (stratum for stratum in stratifier.strata if stratum.value not in standard)
    beds = codes.MEASURES[codes.COMPUTABLE][codes.BEDS].roles
    return stratifier.is_demographic or any(p.code not in beds for s in own for p in s.populations)


def breakdowns(report: MeasureReport) -> list[Breakdown]:
    """Return a report's demographic breakdowns that have strata."""
    pairs = ((group, each) for group in report.groups for each in group.stratifiers)
    return [
        Breakdown(group, each) for group, each in pairs if each.strata and describes_patients(each)
    ]


def counts(populations: Iterable[Population]) -> dict[str, int]:
    """Return the valid counts, by the codes of their populations."""
    whole = ((p.code, p.count) for p in populations if isinstance(p.count, int))
    return {code: count for code, count in whole if 0 <= count <= _MAX_COUNT}


class PublicCounts:
    """The counts that a reader has from a report, if only some of its breakdowns are published."""

    def __init__(self, report: MeasureReport, published: Sequence[Breakdown]) -> None:
        self.key = report.key
        # Some reports have no zone, so all are compared by the hospital's clock.
        self.start: datetime = report.start.replace(tzinfo=None)
        self.end: datetime = report.end.replace(tzinfo=None)
        self.totals = counts(each for group in report.groups for each in group.populations)
        self.tallies: list[tuple[str, Tally]] = []
        """Each tally that is stated or implied, with the code of its population."""
        self._by_codes: dict[tuple[str, str], list[Tally]] = {}
        self._add([pair for each in published for pair in self._stated(each)])
        self._add(list(self._implied()))
        self.series: defaultdict[str, list[Tally]] = defaultdict(list)
        """The tallies that a reader would compare with those of other reports, by their series."""
        for name, tally in self._comparable():
            if tally not in self.series[name]:
                self.series[name].append(tally)
        self.totals_to_date: defaultdict[tuple[str, str], list[tuple[datetime, Tally]]]
        self.totals_to_date = defaultdict(list)
        """The totals at the period's end and at its start, by population and stratifier."""
        for name, total in self.tallies:
            if is_cumulative(name):
                days = (self.tallies_of(day, total.stratifier) for day in _SUBSETS.get(name, ()))
                earlier = [(self.start, total - day) for each in days for day in each]
                self.totals_to_date[name, total.stratifier] += [*earlier, (self.end, total)]

    def tallies_of(self, population: str, stratifier: str) -> list[Tally]:
        """Return the tallies of one population by one stratifier."""
        return self._by_codes.get((population, stratifier), [])

    def _add(self, tallies: list[tuple[str, Tally]]) -> None:
        self.tallies += tallies
        for name, tally in tallies:
            self._by_codes.setdefault((name, tally.stratifier), []).append(tally)

    def _stated(self, breakdown: Breakdown) -> Iterator[tuple[str, Tally]]:
        totals = self.totals | counts(breakdown.group.populations)
        columns: defaultdict[str, dict[str, int]] = defaultdict(dict)
        for stratum in breakdown.stratifier.strata:
            for name, count in counts(stratum.populations).items():
                columns[name][stratum.value] = count
        for name, cells in columns.items():
            if name in totals and (rest := totals[name] - sum(cells.values())):
                cells[REST] = rest
            yield name, Tally(breakdown.stratifier.code, cells)

    def _implied(self) -> Iterator[tuple[str, Tally]]:
        """Yield the tallies that follow from a total, because all the patients are alike."""
        for name, tally in self.tallies:
            if stratum := tally.only_stratum:
                for subset in _SUBSETS.get(name, ()):
                    if subset in self.totals and not self.tallies_of(subset, tally.stratifier):
                        yield subset, Tally(tally.stratifier, {stratum: self.totals[subset]})

    def _comparable(self) -> Iterator[tuple[str, Tally]]:
        for name, tally in self.tallies:
            series = _SERIES.get(name, name)
            yield series, tally
            for subset in _SUBSETS.get(name, ()):
                # The survivors are the next day's patients. A total less its day is the last one.
                stays = subset == codes.DEATHS_IN_PERIOD or is_cumulative(name)
                for part in self.tallies_of(subset, tally.stratifier):
                    yield series if stays else f"{name} less {subset}", tally - part
            if series == _PRESENT:
                # Adding the earlier deaths leaves only arrivals and discharges to change this.
                died = self.tallies_of(codes.DEATHS_IN_PERIOD, tally.stratifier)
                to_date = self.tallies_of(codes.DEATHS_TO_DATE, tally.stratifier)
                for day, total in product(died, to_date):
                    yield "present or dead", tally - (day - total)


def is_cumulative(population: str) -> bool:
    """Return whether a population is a total to date, so that no patient ever leaves it."""
    return population.lower().startswith("cum")
