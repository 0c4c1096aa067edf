"""`Matching`: everything about a table's layout that a person can confirm or change."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

from cdc_ld.formats.table.suggest import roles
from cdc_ld.formats.table.suggest.roles import BEDS, COLUMN, DATE, ICU, MEASURE, NON_ICU, WARD
from cdc_ld.kinds.weekly.terms import WEEKLY_MEANS
from cdc_ld.model.advice import option
from cdc_ld.model.entry import ReadOptions
from cdc_ld.model.problems import quoted


def item_key(group: str, name: str) -> str:
    """Return the key of a column, a measure or a ward, given the name that a mapping uses."""
    return f"{group}:{name}"


@dataclass(frozen=True, slots=True)
class Source:
    """Where a count comes from: the columns or measures to add, and those to subtract."""

    add: tuple[str, ...]
    subtract: tuple[str, ...] = ()


@dataclass(frozen=True, slots=True)
class Matching:
    """The role of each column, measure and ward of a table, and the table's shape."""

    roles: Mapping[str, str]
    """The role of each item, by its `item_key`. Items with the same count are added."""
    sheet: int = 0
    """The index of the sheet whose columns are matched."""
    header_row: int = 1
    """The number of the header's last row, or 0 if there is no header."""
    header_rows: int = 1
    across: str = ""
    across_values: str = ""
    date_from: str = ""
    weekly: bool = False
    """Whether the figures are weekly means. The roles keep their daily names."""
    week_ending: bool = False
    """Whether the date ends a week. Daily counts are then those of the Wednesday before it."""
    id_scheme: str = ""
    """The schemes of the hospital's id, separated by spaces."""
    suppressed: tuple[str, ...] = ()
    missing: tuple[str, ...] = ()
    recognise: tuple[str, ...] = ()
    """The titles and headers that the roles rely on, and that a later file must have too."""
    doubts: Mapping[str, str] = field(default_factory=dict)
    """Why the guess for an item is unsure, by the item's key."""
    notes: tuple[str, ...] = ()
    """The doubts about the whole table."""

    def group(self, group: str) -> dict[str, str]:
        """Return the roles of the columns, the measures or the wards, by their names."""
        prefix = item_key(group, "")
        return {k.removeprefix(prefix): r for k, r in self.roles.items() if k.startswith(prefix)}

    def named(self, role: str) -> tuple[str, ...]:
        """Return the names of the columns and measures that have a role."""
        items = (*self.group(COLUMN).items(), *self.group(MEASURE).items())
        return tuple(name for name, its_role in items if its_role == role)

    @property
    def sources(self) -> dict[str, Source]:
        """Return the source of each count that the roles give, directly or by arithmetic."""
        found = {role: Source(names) for role in roles.COUNTS if (names := self.named(role))}
        for each in roles.RESOURCES:
            capacity, occupied = found.get(each.capacity), found.get(each.occupied)
            available = found.get(each.available)
            if available and capacity and not occupied:
                found[each.occupied] = Source(capacity.add, available.add)
            elif available and occupied and not capacity:
                found[each.capacity] = Source(occupied.add + available.add)
        for whole, first, second in (
            (BEDS.capacity, NON_ICU.capacity, ICU.capacity),
            (BEDS.occupied, NON_ICU.occupied, ICU.occupied),
        ):
            if whole not in found and first in found and second in found:
                one, other = found[first], found[second]
                found[whole] = Source(one.add + other.add, one.subtract + other.subtract)
        return {name: found[name] for name in roles.COUNT_FIELDS if name in found}

    @property
    def ward_filters(self) -> dict[str, tuple[str, ...]]:
        """Return the wards to add up for each ICU count that is taken from the inpatient beds."""
        wards, sources = self.group(WARD), self.sources
        icu = tuple(name for name in wards if wards[name] in (roles.ICU_WARD, roles.ICU_PART))
        pairs = ((ICU.capacity, BEDS.capacity), (ICU.occupied, BEDS.occupied))
        return {own: icu for own, beds in pairs if icu and beds in sources and own not in sources}

    @property
    def things_to_check(self) -> list[str]:
        """Return the notes, and then each doubt once, after the items that it is about."""
        names: dict[str, list[str]] = {}
        for key in sorted(self.doubts, key=lambda key: not self.roles.get(key)):
            names.setdefault(self.doubts[key], []).append(quoted(key.partition(":")[2]))
        doubts = (
            f"{', '.join(its[:3])}{f' and {len(its) - 3} more' if its[3:] else ''}: {doubt}"
            for doubt, its in names.items()
        )
        return [*self.notes, *doubts]

    @property
    def is_partial(self) -> bool:
        """Return whether the daily records would lack the inpatient beds that CDC requires."""
        wards = set(self.group(WARD).values())
        has_wards = not wards or not wards.isdisjoint((roles.INPATIENT_WARD, roles.ICU_WARD))
        has_beds = BEDS.capacity in (*self.sources, self.across_values)
        return not self.weekly and not (has_beds and has_wards)


def lacks(matching: Matching, options: ReadOptions) -> list[str]:
    """Return a sentence for each thing to settle before the matching gives a usable mapping."""
    return [*_identity_gaps(matching, options), *_shape_gaps(matching), *_count_gaps(matching)]


def _identity_gaps(matching: Matching, options: ReadOptions) -> Iterator[str]:
    def has(role: str) -> bool:
        return bool(matching.named(role)) or matching.across == role

    if not (has(roles.ID) or has(roles.NAME) or options.hospital):
        yield (
            "No column says which hospital a row is about. If the table is about one hospital, "
            f"give its id with {option('hospital', 'ID')}."
        )
    if not (has(DATE) or matching.date_from or options.day):
        yield f"No column holds the date. Give the day with {option('date', 'DAY')}."
    if has(DATE) and matching.date_from:
        yield f"The date cannot come both from the table and from the {matching.date_from}."
    for role in (*roles.DETAILS, DATE):
        names, label = matching.named(role), roles.ROLE_CHOICES[COLUMN][role]
        if len(names) > 1:
            yield f"{' and '.join(map(quoted, names))} are each marked {quoted(label)}. Choose one."
        elif names and matching.across == role:
            yield f"{quoted(names[0])} is marked {quoted(label)}, but the headers hold that."


def _shape_gaps(matching: Matching) -> Iterator[str]:
    measures, values = matching.named(MEASURE), matching.named(roles.VALUE)
    if measures and not values and not matching.across:
        yield "A column names the measures, but no column holds their values."
    if values and not measures:
        yield "A column holds values, but no column says which measure each one is."
    if values and matching.across:
        yield f"The values are under the headers across the top, not in {quoted(values[0])}."
    if matching.across_values and (measures or not matching.across):
        yield "Choose one measure for all cells only if dates or hospitals are across the top."
    if bool(matching.named(roles.HOSPITAL)) != (matching.across in (roles.ID, roles.NAME)):
        yield "If hospitals are across the top, say so, and mark each hospital's column."


def _count_gaps(matching: Matching) -> Iterator[str]:
    counts = [*matching.sources, *filter(None, [matching.across_values])]
    if not counts:
        yield (
            "Nothing is matched to a count of beds, ventilators or patients. Available beds "
            "count only together with the capacity or the occupied beds."
        )
    elif set(matching.group(WARD).values()) == {roles.NOT_PUBLISHED}:
        yield "None of the wards or bed types is counted."
    for name in counts:
        if matching.weekly and name not in WEEKLY_MEANS:
            yield f"A weekly summary has no mean of {quoted(roles.COUNTS[name])}."
