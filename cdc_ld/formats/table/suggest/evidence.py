"""Uses the values to settle what words leave open: "available", "open" and "occupancy"."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from decimal import Decimal
from statistics import median

from cdc_ld.formats.table.suggest.candidates import Candidate, surroundings
from cdc_ld.formats.table.suggest.draft import Draft
from cdc_ld.formats.table.suggest.figures import Figure, side_by_side
from cdc_ld.formats.table.suggest.meaning import (
    AVAILABLE,
    CAPACITY,
    EMPTY,
    OCCUPIED,
    OPEN,
    STATES,
    THINGS,
)
from cdc_ld.formats.table.suggest.roles import DATE, ID, NAME, VENTILATORS
from cdc_ld.formats.table.suggest.values import mostly, number
from cdc_ld.formats.table.suggest.words import words

_STATES = (CAPACITY, OCCUPIED, EMPTY, AVAILABLE, OPEN)
_MANY_CHANGES = 25
_VERDICT_DOUBTS = {
    CAPACITY: "It is taken for all beds that can be used, and not only the empty ones.",
    EMPTY: "It is taken for those that are not in use: capacity = occupied + available.",
}


def siblings(one: Candidate, found: Sequence[Candidate], *states: str) -> list[Candidate]:
    """Return the other candidates that count the same beds, in one of these states."""
    wanted = [replace(one.meaning, state=state) for state in states]
    return [other for other in found if other is not one and other.meaning in wanted]


def adds_up(capacity: Candidate, occupied: Candidate, empty: Candidate) -> bool:
    """Return whether capacity = occupied + empty. A full hospital may show no empty beds."""
    rows = side_by_side(capacity.figure, occupied.figure, empty.figure)
    return mostly(whole == used + free or (used > whole and not free) for whole, used, free in rows)


def proven(found: Sequence[Candidate]) -> set[Candidate]:
    """Return the candidates that take part in capacity = occupied + empty."""
    return {
        each
        for occupied in found
        if occupied.meaning.state == OCCUPIED
        for empty in siblings(occupied, found, EMPTY, AVAILABLE, OPEN)
        for capacity in siblings(empty, found, CAPACITY, AVAILABLE, OPEN)
        if adds_up(capacity, occupied, empty)
        for each in (capacity, occupied, empty)
    }


def without_unproven(
    found: Sequence[Candidate], sure: set[Candidate], draft: Draft
) -> Iterator[Candidate]:
    """Yield the candidates, except those with a vague header that the values do not bear out."""
    for each in found:
        said = each.said
        if each in sure:
            yield each
        elif said.has("occupancy") and _may_be_percentage(each, found):
            draft.decline(each.figure.key, "It may be a percentage")
        elif each.meaning.state == OCCUPIED and _only_grows(each.figure, draft):
            draft.decline(each.figure.key, "It only ever grows, as a running total does")
        elif not said.has("bed", "vent", "patient", "covid", *STATES) and not (
            said.has(*THINGS) and siblings(each, found, *_STATES)
        ):
            draft.decline(each.figure.key, "It does not say what it is the total of")
        else:
            yield each


def without_one_illness(
    found: Sequence[Candidate], figures: Sequence[Figure], draft: Draft
) -> Iterator[Candidate]:
    """Yield the candidates, except those that may count only COVID-19 without saying so."""
    in_title, in_headers = (
        any(words(text).has("covid", "confirmed", "hospitalized") for text in texts)
        for texts in (surroundings(draft.table), [each.label for each in figures])
    )
    for each in found:
        said, is_alone = each.said, not siblings(each, found, *_STATES)
        if each.meaning.state == OCCUPIED:
            is_vague = not said.has("bed") and (is_alone or not said.has("occupied", "occupancy"))
            is_vague = is_vague or (in_title and is_alone)
        else:
            is_vague = is_alone and not said.has("bed", *STATES)
        if (in_title or in_headers) and is_vague and not each.meaning.covid:
            draft.decline(each.figure.key, "It may count only the patients with COVID-19")
        else:
            yield each


def doubt_lone_counts(found: Sequence[Candidate]) -> None:
    """Doubt each count that neither its header nor a second count shows to be the hospital's."""
    for each in found:
        if each.doubt or each.meaning.covid or siblings(each, found, *_STATES):
            continue
        if not each.said.has(*THINGS):
            each.doubt = "Its header does not say that it is about inpatient beds."
        elif each.meaning.state == OCCUPIED and not any(o.meaning.state == CAPACITY for o in found):
            each.doubt = "Check that it counts all patients, and not only those with one illness."


def _only_grows(figure: Figure, draft: Draft) -> bool:
    """Return whether a column's many changes, from a hospital's row to its next, go one way."""
    hospitals = [column.cells for column in draft.having(ID, NAME)]
    last: dict[tuple[str, ...], Decimal] = {}
    rises = []
    for row, amount in figure.numbers.items():
        if isinstance(row, int):
            hospital = tuple(cells[row] for cells in hospitals)
            if last.setdefault(hospital, amount) != amount:
                rises.append(amount > last[hospital])
            last[hospital] = amount
    is_series = len(last) * 5 <= len(figure.numbers) and bool(draft.having(DATE))
    return is_series and len(rises) >= _MANY_CHANGES and len(set(rises)) == 1


def _may_be_percentage(one: Candidate, found: Sequence[Candidate]) -> bool:
    numbers = one.figure.numbers.values()
    # A crowded unit may be at 200%, but few are, and none is at much more.
    if numbers and (median(numbers) > 150 or max(numbers) > 300):
        return False
    for capacity in siblings(one, found, CAPACITY, OPEN):
        rows = side_by_side(one.figure, capacity.figure)
        # A percentage would be far above the capacity of a small unit.
        if mostly((used <= whole for used, whole in rows if 0 < whole < 40), 0.9):
            return False
        # Nor would it rise and fall with the capacity.
        sizes = [whole for _, whole in rows]
        is_varied = len(rows) >= 5 and max(sizes) >= 3 * min(sizes)
        if is_varied and all(whole / 2 <= used <= whole for used, whole in rows):
            return False
    return True


def settle_states(
    found: Sequence[Candidate], figures: Sequence[Figure], draft: Draft
) -> Iterator[Candidate]:
    """Yield the candidates, with each "available" or "open" settled as capacity or as empty."""
    rates = [each for each in figures if words(each.label).has("percent", "occupancy")]
    vague = [each for each in found if each.meaning.state in (AVAILABLE, OPEN)]
    verdicts = {each: _verdict(each, found, rates) for each in vague}
    for each in found:
        if each not in verdicts:
            yield each
            continue
        # A table uses a word in one sense, so its other columns decide for this one.
        alike = {v for other, v in verdicts.items() if other.meaning.state == each.meaning.state}
        agreed = alike.difference([None]).pop() if len(alike - {None}) == 1 else None
        state = verdicts[each] or agreed or _usual_sense(each, found)
        if state is None:
            draft.decline(each.figure.key, "It may mean either the capacity or what is not in use")
            continue
        is_proven = verdicts[each] == EMPTY and siblings(each, found, CAPACITY)
        doubt = each.doubt if is_proven else _VERDICT_DOUBTS[state]
        yield Candidate(each.figure, each.said, replace(each.meaning, state=state), doubt)


def _verdict(one: Candidate, found: Sequence[Candidate], rates: Sequence[Figure]) -> str | None:
    """Return the state that the values show for an "available" or "open" figure, if they do."""
    occupied = siblings(one, found, OCCUPIED)
    for used in occupied:
        if any(adds_up(one, used, free) for free in siblings(one, found, EMPTY, AVAILABLE, OPEN)):
            return CAPACITY if _is_greatest(one, found) else EMPTY
        if any(adds_up(whole, used, one) for whole in siblings(one, found, CAPACITY, OPEN)):
            return EMPTY
    if not occupied:
        return None
    for rate in rates:
        if verdict := _by_rate(one.figure, occupied[0].figure, rate):
            return verdict
    rows = side_by_side(one.figure, occupied[0].figure)
    if mostly((own < used * Decimal("0.9") for own, used in rows), 0.25):
        return EMPTY
    fullness = [used / own for own, used in rows if own]
    if len(fullness) >= 5 and median(fullness) > 0.6 and one.meaning.resource is not VENTILATORS:
        return CAPACITY
    return None


def _is_greatest(one: Candidate, found: Sequence[Candidate]) -> bool:
    others = siblings(one, found, EMPTY, AVAILABLE, OPEN)
    return all(mostly(a >= b for a, b in side_by_side(one.figure, o.figure)) for o in others)


def _by_rate(vague: Figure, occupied: Figure, rate: Figure) -> str | None:
    """Return the state that agrees with the table's own rate of occupancy, if one does."""
    rows = [
        (vague.numbers[at], used, shown)
        for at, used in occupied.numbers.items()
        if used > 0 and vague.numbers.get(at, 0) > 0
        if (shown := number(rate.cells.get(at, "").rstrip("% "))) is not None
    ]
    for state, share in ((CAPACITY, 0), (EMPTY, 1)):
        percents = ((100 * used / (own + share * used), shown) for own, used, shown in rows)
        if mostly(min(abs(p - shown), abs(p - 100 * shown)) < 1 for p, shown in percents):
            return state
    return None


def _usual_sense(one: Candidate, found: Sequence[Candidate]) -> str | None:
    """Return the state of a figure that no values settle, or None if a guess is not safe."""
    capacities = siblings(one, found, CAPACITY)
    if one.meaning.state == OPEN and not capacities:
        return CAPACITY
    if one.meaning.state == OPEN:  # beds that are staffed would be most of the capacity
        rows = side_by_side(one.figure, capacities[0].figure)
        return EMPTY if len(rows) > 2 and mostly(own < whole / 2 for own, whole in rows) else None
    if one.meaning.state == AVAILABLE and (capacities := siblings(one, found, CAPACITY, OPEN)):
        rows = side_by_side(one.figure, capacities[0].figure)
        is_most = len(rows) >= 5 and mostly((own >= whole * 4 / 5 for own, whole in rows), 0.7)
        if not is_most or one.meaning.resource is VENTILATORS:
            return EMPTY
    return None
