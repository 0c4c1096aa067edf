"""Finds the figures that may be counts, from their headers, their neighbours and their values."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import PurePath

from cdc_ld.formats.table.suggest.draft import Draft
from cdc_ld.formats.table.suggest.figures import Figure, side_by_side
from cdc_ld.formats.table.suggest.meaning import (
    AGES,
    STATES,
    THINGS,
    Meaning,
    is_about_counts,
    meaning,
    objection,
)
from cdc_ld.formats.table.suggest.table import Table
from cdc_ld.formats.table.suggest.values import are_figures, mostly, stated
from cdc_ld.formats.table.suggest.wards import is_icu
from cdc_ld.formats.table.suggest.words import Words, words

_KINDS = ("icu", "vent", "non_icu")
_MAX_COUNT = 10_000


@dataclass(slots=True, eq=False)
class Candidate:
    """A figure whose header and values suit a count."""

    figure: Figure
    said: Words
    meaning: Meaning
    doubt: str = ""


def surroundings(table: Table) -> list[str]:
    """Return what says what a table is about: its titles, and its sheet's and file's names."""
    return [*table.titles, table.sheet.name or "", PurePath(table.sheet.location.file).stem]


def candidates(figures: Sequence[Figure], draft: Draft, weekly: bool) -> Iterator[Candidate]:
    """Yield the figures that may be counts, and record why others that look like one are not."""
    implied = _implied(figures, draft)
    texts = (*surroundings(draft.table), *(figure.label for figure in figures))
    is_covid = any(words(text).has("covid") for text in texts)
    repeats = Counter(words(figure.label) for figure in figures)
    for at, figure in enumerate(figures):
        said = words(figure.label)
        if not is_about_counts(figure.label) and (said.unknown or not said.has("total", "covid")):
            continue
        if stated(figure.cells.values()) and not are_figures(figure.cells.values()):
            continue
        doubt = ""
        if not said.has(*THINGS, "covid") and (lender := _lender(figures, at, repeats[said] > 1)):
            lent = words(lender.label)
            kind = lent.concepts & {*_KINDS, *AGES, "covid"}
            said = Words(said.concepts | kind, said.unknown + lent.unknown)
            doubt = "It does not say which beds it is about, so a column beside it decided."
            doubt = doubt if kind else ""
        said = said.adding(*implied)
        if is_covid and said.has("confirmed", "suspected"):
            said = said.adding("covid")
        found = objection(said, weekly) or _value_objection(figure, weekly) or meaning(said)
        if isinstance(found, str):
            draft.decline(figure.key, found)
        else:
            yield Candidate(figure, said, found, doubt)


def _implied(figures: Sequence[Figure], draft: Draft) -> set[str]:
    """Return what the titles and names say of all figures, as "Adult critical care" does."""
    own = {concept for figure in figures for concept in words(figure.label).concepts}
    texts = [text for text in surroundings(draft.table) if len(text) < 80]
    said = {concept for text in texts for concept in words(text).concepts}
    implied = set()
    if own.isdisjoint((*_KINDS, "inpatient", "acute")) and said.isdisjoint(("inpatient", "acute")):
        implied |= {"icu"} if any(map(is_icu, texts)) else set()
    if own.isdisjoint(AGES) and "adult" in said and "child" not in said:
        implied.add("adult")
    if (own | said).isdisjoint(set(STATES) - {"capacity"}):
        implied |= said & {"licensed"}
    if implied:
        draft.relies_on_title = True
        kinds = " ".join(sorted(implied)).replace("icu", "ICU")
        draft.notes.append(f"From its title or name, the table is about {kinds} beds only.")
    for concept, what in (("average", "averages"), ("other_care", "about only one kind of care")):
        if concept in said - own:
            draft.notes.append(f"From the table's title or name, its figures may be {what}.")
    return implied


def _lender(figures: Sequence[Figure], at: int, is_repeated: bool) -> Figure | None:
    """Return the figure that says what a bare header such as "Occupied" is about, if one does."""
    named = [each for each in figures if words(each.label).has(*THINGS)]
    left = next((each for each in reversed(figures[:at]) if each in named), None)
    if left is None or is_repeated:
        return left
    own = words(figures[at].label)
    if own.has("total") or any(own.adding(k) == words(f.label) for f in named for k in _KINDS):
        return None
    is_general = [not (w := words(each.label)).has(*_KINDS) and not w.unknown for each in named]
    if not any(is_general):
        return left
    # After both "Beds" and "ICU beds", it is about the ICU only if it always fits in the ICU.
    pairs = side_by_side(figures[at], left)
    return left if mostly((part <= whole for part, whole in pairs), 1) else None


def _value_objection(figure: Figure, weekly: bool) -> str | None:
    numbers = figure.numbers.values()
    if mostly((cell.endswith("%") for cell in stated(figure.cells.values())), 0.2):
        return "Its values are percentages"
    if len(numbers) > 3 and mostly((each > _MAX_COUNT for each in numbers), 0.3):
        return "Its values are too large for one hospital on one day"
    has_fractions = mostly((each % 1 for each in numbers if each), 0.2)
    if has_fractions and (
        not weekly or (max(numbers) <= 1 and words(figure.label).has("occupancy"))
    ):
        return "Its values have fractions, as rates and averages do"
    return None
