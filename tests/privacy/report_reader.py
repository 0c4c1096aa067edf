"""A reader who subtracts the public counts of measure reports, to find a few patients' stratum.

It follows docs/privacy.md, and shares no code with the rules that it tests.
"""

from collections import defaultdict
from itertools import combinations, product

PATIENTS, INPATIENTS, ONSET = "numC19Pats", "numC19HospPats", "numC19HOPats"
DIED, DIED_TO_DATE, ONSET_TO_DATE = "numC19Died", "cumC19Died", "cumC19HOPats"
SUBSETS = {PATIENTS: (INPATIENTS, ONSET, DIED), INPATIENTS: (ONSET,)}
# Patients whom no population counts, but who are the difference of two populations.
REMAINDERS = {
    "not inpatients": (PATIENTS, INPATIENTS),
    "community onset": (INPATIENTS, ONSET),
    "hospital onset, and left": (ONSET_TO_DATE, ONSET),
}
NEIGHBOURING_DAYS = 14


def _near(series):
    for (a, first), (b, second) in combinations(series, 2):
        if (b.day - a.day).days <= NEIGHBOURING_DAYS:
            yield f"{a.day} ({a.name}) and {b.day} ({b.name})", first, second


def _less(counts, whole, part):
    return counts[whole] - counts[part] if whole in counts and part in counts else None


def cells(series):
    for version, counts in series:
        for population, count in counts.items():
            yield f"{population} on {version.day} ({version.name})", count


def between_populations(series):
    for version, counts in series:
        for a, b in combinations(counts, 2):
            yield f"{a} - {b} on {version.day} ({version.name})", counts[a] - counts[b]


def between_days_and_versions(series):
    for when, first, second in _near(series):
        for population in first.keys() & second.keys():
            yield f"{population} on {when}", second[population] - first[population]


def survivors(series):
    for when, first, second in _near(series):
        if (alive := _less(first, PATIENTS, DIED)) is not None:
            for later in (second.get(PATIENTS), _less(second, PATIENTS, DIED)):
                if later is not None:
                    yield f"survivors on {when}", later - alive


def survivors_of_several_days(series):
    """Take from one day's survivors the deaths up to a later day, and compare what is left."""
    for when, first, second in _near(series):
        if {PATIENTS, DIED, DIED_TO_DATE} <= first.keys() & second.keys():
            deaths = second[DIED_TO_DATE] - first[DIED_TO_DATE]
            expected = _less(first, PATIENTS, DIED) - deaths
            yield f"survivors on {when}", _less(second, PATIENTS, DIED) - expected


def totals_to_date(series):
    """Take from a total to date an earlier total, or none, and any version of each day between."""
    deaths = defaultdict(set)
    for version, counts in series:
        if DIED in counts:
            deaths[version.day].add(counts[DIED])
    for population in (DIED_TO_DATE, ONSET_TO_DATE):
        totals = [(v.day, counts[population]) for v, counts in series if population in counts]
        for (start, before), (end, total) in combinations([(None, 0), *totals], 2):
            yield f"{population} from {start} to {end}", total - before
            if population == DIED_TO_DATE:
                days = [d for d in deaths if (start is None or start < d) and d <= end]
                for between in product(*(deaths[d] for d in days)):
                    what = f"{population} from {start} to {end}, less {between}"
                    yield what, total - before - sum(between)


def remainders_between_days_and_versions(series):
    for when, first, second in _near(series):
        for name, populations in REMAINDERS.items():
            before, after = _less(first, *populations), _less(second, *populations)
            if None not in (before, after):
                yield f"{name} on {when}", after - before


SUBTRACTIONS = (
    cells,
    between_populations,
    between_days_and_versions,
    survivors,
    survivors_of_several_days,
    totals_to_date,
    remainders_between_days_and_versions,
)


def _strata(version):
    """Return the counts that one version gives away, by (stratifier, stratum) and population."""
    known = defaultdict(dict)
    for (_, by), strata in version.breakdowns.items():
        for stratum, counts in strata.items():
            known[by, stratum] |= counts
        for population in {name for counts in strata.values() for name in counts}:
            listed = sum(counts.get(population, 0) for counts in strata.values())
            known[by, "the total less the strata"][population] = version.totals[population] - listed
    # If a population is all in one stratum, so is each part of it.
    for counts, (whole, parts) in product(known.values(), SUBSETS.items()):
        if counts.get(whole) == version.totals[whole] > 0:
            counts.update({part: version.totals[part] for part in parts})
    return known


def recovered(versions, subtraction, threshold=10):
    """Return a description of each small cell that the subtraction gives."""
    series = defaultdict(list)
    for version in sorted(versions, key=lambda version: version.day):
        for stratum, counts in _strata(version).items():
            series[version.hospital, *stratum].append((version, counts))
    return [
        f"{', '.join(stratum)}: {what} is {count}"
        for stratum, each in series.items()
        for what, count in subtraction(each)
        if 1 <= abs(count) <= threshold
    ]
