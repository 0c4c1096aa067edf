"""Parses numbers as people and spreadsheets write them, and formats decimals."""

import re
from decimal import ROUND_HALF_UP, Decimal

_PLAIN = re.compile(r"[+-]?([0-9]{1,18}(\.[0-9]{0,30})?|\.[0-9]{1,30})")
_GROUPED = re.compile(r"[+-]?[1-9][0-9]{0,2}([, '])[0-9]{3}(\1[0-9]{3}){0,4}(\.[0-9]{1,30})?")
_DECIMAL_COMMA = re.compile(r"[+-]?[0-9]{1,18},[0-9]{1,30}")
_DOT_GROUPED = re.compile(r"[+-]?[1-9][0-9]{0,2}\.[0-9]{3}")
_COMMA_GROUPED = re.compile(r"[+-]?[1-9][0-9]{0,2},[0-9]{3}")
_SCIENTIFIC = re.compile(r"[+-]?[0-9](\.[0-9]{1,17})?[Ee][+-]?[0-9]{1,2}")


def parse_decimal(text: str, decimal_comma: bool = False) -> Decimal | None:
    """Return the number in a text, or None if it is not one. `decimal_comma` allows `5,4`.

    A number with an exponent must show its digits down to the ones: `2.00E+02` is 200, but
    `1.05E+03` may be 1046.
    """
    text = text.replace("\N{MINUS SIGN}", "-")
    if _PLAIN.fullmatch(text):
        return Decimal(text)
    if _GROUPED.fullmatch(text):
        return Decimal(re.sub("[, ']", "", text))
    if decimal_comma and _DECIMAL_COMMA.fullmatch(text):
        return Decimal(text.replace(",", "."))
    if _SCIENTIFIC.fullmatch(text := text.replace(",", ".") if decimal_comma else text):
        number = Decimal(text)
        return number if int(number.as_tuple().exponent) <= 0 else None
    return None


def parse_count(text: str, decimal_comma: bool = False) -> int | Decimal | str:
    """Return an int if the text is a whole number.

    Otherwise return the Decimal or the text, so that the shapes can refuse it. Raises ValueError
    for an ambiguous number such as `1.046`.
    """
    if _DOT_GROUPED.fullmatch(text):
        raise ValueError(
            f"could mean {text.replace('.', '')} or {decimal_text(Decimal(text))}. "
            "Write it without the dot"
        )
    number = parse_decimal(text, decimal_comma)
    if number is None and "E+" in text and _SCIENTIFIC.fullmatch(text):
        raise ValueError("a spreadsheet may have rounded. Write all of its digits")
    return text if number is None else whole_if_possible(number)


def parse_measure(text: str, decimal_comma: bool = False) -> Decimal | str:
    """Return a number that may have a fraction, or the text itself if it is not a number.

    With `decimal_comma`, raises ValueError for an ambiguous number such as `1,046`.
    """
    if decimal_comma and _COMMA_GROUPED.fullmatch(text):
        raise ValueError(
            f"could mean {text.replace(',', '')} or {text.replace(',', '.')}. "
            "Write it with a decimal point and no thousands separator"
        )
    number = parse_decimal(text, decimal_comma)
    return text if number is None else number


def whole_if_possible(number: Decimal) -> int | Decimal:
    """Return the number as an int if it has no fraction, and otherwise unchanged."""
    return int(number) if number == number.to_integral_value() else number


def decimal_text(number: Decimal) -> str:
    """Return the number as Oxigraph writes it: with no exponent and no trailing zeros."""
    # Oxigraph keeps 18 places. A longer decimal would be stored as text, and never added up.
    text = f"{number:.18f}".rstrip("0").rstrip(".")
    return "0" if text == "-0" else text


def ratio(part: int | Decimal | None, whole: int | Decimal | None) -> Decimal | None:
    """Return `part / whole` to four places, with a half rounded up as a spreadsheet rounds it.

    An unknown part, or a whole that is unknown or zero, gives None.
    """
    if part is None or not whole:
        return None
    return (Decimal(part) / whole).quantize(Decimal("0.0001"), ROUND_HALF_UP)
