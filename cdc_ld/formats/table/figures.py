"""Parses the figure in a cell, and refuses what only looks like one."""

from collections.abc import Callable
from decimal import Decimal

from cdc_ld.formats.table.cells import looks_suppressed
from cdc_ld.model.advice import is_remote
from cdc_ld.model.fields import Field
from cdc_ld.model.numbers import parse_count, parse_measure
from cdc_ld.model.problems import quoted


def figure_parser(
    field: Field, decimal_comma: bool, is_part: bool
) -> Callable[[str], int | Decimal | str]:
    """Return the parser of a field's cells, which raises a `ValueError` that says what is wrong.

    Whether a figure is valid is left to the shapes. But they never see the parts of a sum, so with
    `is_part` the parser checks that too.
    """
    is_count = field.type == "count"
    parse = parse_count if is_count else parse_measure

    def parse_figure(text: str) -> int | Decimal | str:
        if looks_suppressed(text):
            raise ValueError(_unmarked_code(text))
        if text.endswith("%"):
            raise ValueError(
                "is a percentage, not a number of beds or patients. If the cell only has the "
                "Percentage format by mistake, change its format to Number"
            )
        figure = parse(text, decimal_comma)
        if is_part and (isinstance(figure, str) or (is_count and isinstance(figure, Decimal))):
            raise ValueError(f"is not {'a whole number' if is_count else 'a number'}")
        if is_part and not isinstance(figure, str) and figure < 0:
            raise ValueError("is negative, and so cannot be a part of a sum or a difference")
        return figure

    return parse_figure


def _unmarked_code(text: str) -> str:
    how = f"put suppressed = [{quoted(text)}] in a mapping"
    if is_remote():
        how = 'choose "Change the columns" at /submit, and list it among the suppressed codes'
    what = "negative, and so a code" if text.startswith("-") else "a code"
    return (
        f"is {what} and not a figure. If the source withheld the value, {how}. If the value is "
        "just not known, list the code as missing, or clear the cell"
    )
