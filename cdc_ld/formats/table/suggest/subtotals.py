"""Finds the wards that are headings of groups, such as "Medicine" above or below its units."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from decimal import Decimal

from cdc_ld.formats.table.suggest import roles
from cdc_ld.formats.table.suggest.draft import Draft
from cdc_ld.formats.table.suggest.figures import value_columns
from cdc_ld.formats.table.suggest.meaning import is_about_counts
from cdc_ld.formats.table.suggest.values import are_figures, number
from cdc_ld.formats.table.suggest.words import words

_MAX_GROUP = 40
# One figure is often the sum of its neighbours by chance, as 24 beds are of 12 and 12.
_MIN_FIGURES = 2

_Figures = Sequence[Decimal]


def subtotals(draft: Draft) -> set[str]:
    """Return the wards whose figures are, on every day, the sums of the rows next to them."""
    seen: Counter[str] = Counter()
    matched: Counter[str] = Counter()
    proofs: Counter[str] = Counter()
    for rows in _days(draft):
        figures = [each for _, each in rows]
        for at, (ward, own) in enumerate(rows):
            seen[ward] += any(own)
            sides = (figures[at + 1 :], figures[:at][::-1])
            if any(own) and any(_starts_with_parts(side, own) for side in sides):
                matched[ward] += 1
                proofs[ward] += len(set(own) - {0})
    return {
        ward for ward in matched if matched[ward] == seen[ward] and proofs[ward] >= _MIN_FIGURES
    }


def _starts_with_parts(rows: Sequence[_Figures], whole: _Figures) -> bool:
    """Return whether two or more of the first rows add up to `whole`."""
    total, parts = [Decimal(0)] * len(whole), 0
    for row in rows[:_MAX_GROUP]:
        total, parts = [a + b for a, b in zip(total, row, strict=True)], parts + any(row)
        if total[0] > whole[0] or total == whole:
            break
    return parts > 1 and total == whole


def _days(draft: Draft) -> Iterator[list[tuple[str, _Figures]]]:
    """Yield the wards of each hospital, day and measure in the sample, with their figures."""
    counts = [
        column
        for column in draft.table.columns
        if is_about_counts(column.header) and not words(column.header).has("percent", "average")
    ]
    held = [column for column in value_columns(draft) or counts if are_figures(column.cells)][:8]
    held = [c for c in held if not any((number(cell) or 0) % 1 for cell in c.cells)]
    places = draft.having(roles.ID, roles.NAME, roles.DATE, roles.MEASURE)
    days: dict[tuple[str, ...], list[tuple[str, _Figures]]] = defaultdict(list)
    for column in draft.having(roles.WARD)[:1] if held else ():
        for at, ward in enumerate(column.cells):
            figures = [number(each.cells[at]) or Decimal(0) for each in held]
            days[tuple(each.cells[at] for each in places)].append((ward, figures))
    yield from days.values()
