"""Notices rows that may be about a state or a region, in a table of hospitals."""

from decimal import Decimal

from cdc_ld.formats.table.suggest import roles
from cdc_ld.formats.table.suggest.draft import Draft
from cdc_ld.formats.table.suggest.figures import value_columns
from cdc_ld.formats.table.suggest.values import is_hospital_name, may_be_total, number
from cdc_ld.model.advice import option
from cdc_ld.model.entry import ReadOptions
from cdc_ld.model.problems import quoted

_TIMES_LARGER = 2
_SHOWN = 3


def note_areas(draft: Draft, options: ReadOptions) -> None:
    """Note the rows that are not named like the hospitals, and are far larger than any of them.

    The reader finds a total by its label or by an exact sum. An area's row may have neither.
    """
    sizes = _sizes(draft)
    hospitals = [size for name, size in sizes.items() if is_hospital_name(name)]
    if len(hospitals) < max(2, len(sizes) / 2):
        return
    answered = {name.casefold() for name in (*options.totals, *options.not_totals)}
    limit = _TIMES_LARGER * max(hospitals)
    large = [name for name, size in sizes.items() if size > limit > 0 and not may_be_total(name)]
    for name in [name for name in large if name.casefold() not in answered][:_SHOWN]:
        draft.notes.append(
            f"{quoted(name)} is far larger than any hospital, and may be a whole area. "
            f"If it is, leave it out with {option('total', name)}."
        )


def _sizes(draft: Draft) -> dict[str, Decimal]:
    """Return the greatest figure of each name in the sample."""
    sizes: dict[str, Decimal] = {}
    for names in draft.having(roles.NAME)[:1]:
        for column in (*draft.having(*roles.COUNTS), *value_columns(draft)):
            for name, cell in zip(names.cells, column.cells, strict=True):
                if name and (amount := number(cell)) is not None:
                    sizes[name] = max(amount, sizes.get(name, amount))
    return sizes
