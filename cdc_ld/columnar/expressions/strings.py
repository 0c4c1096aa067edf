"""SPARQL's functions on strings."""

from collections.abc import Callable

from cdc_ld.columnar import values as v
from cdc_ld.columnar.expressions import casts, numbers
from cdc_ld.columnar.sql import fall_back, let
from cdc_ld.columnar.values import BOOLEAN, INTEGER, STRING, Operation, Option, total

# DuckDB changes the case of each character alone, to one character. Unicode asks for more with ß,
# which is SS in capitals, and with these.
_SPECIAL_CASE = r"[İŉǰΐΣΰև\x{1e96}-\x{1e9a}\x{1f50}-\x{1fff}\x{fb00}-\x{fb17}]"


def _cased(change: str) -> Callable[[str], str]:
    unusual = fall_back("it changes the case of a letter that has special rules")

    def body(x: str) -> str:
        is_unusual = f"strlen({x}) > length({x}) AND regexp_matches({x}, '{_SPECIAL_CASE}')"
        return f"if({is_unusual}, {unusual}, {change.format(x)})"

    return lambda text: let(body, text)


def _before(text: str, part: str) -> str:
    return f"if(instr({text}, {part}) = 0, '', left({text}, instr({text}, {part}) - 1))"


def _after(text: str, part: str) -> str:
    rest = f"substr({text}, instr({text}, {part}) + length({part}))"
    return f"if(instr({text}, {part}) = 0, '', {rest})"


def _on_strings(type: str, write: Callable[..., str]) -> Operation:
    def operation(*operands: Option) -> Option | None:
        is_text = all(operand.type == STRING for operand in operands)
        return total(type, write(*(operand.sql for operand in operands))) if is_text else None

    return operation


def _clamped(number: str, least: int) -> str:
    """Return SQL for a number within the range that DuckDB's substr allows."""
    return f"if({number} < {least}, {least}, if({number} > {2**31}, {2**31}, {number}))"


def _substring(text: Option, *bounds: Option) -> Option | None:
    """Return SUBSTR. Unlike in SQL, a position before the start counts toward the length."""
    whole = [numbers.rounded("ROUND", bound) for bound in bounds]
    integers = [casts.to_number(INTEGER, number) for number in whole if number]
    if text.type != STRING or len(integers) < len(bounds):
        return None

    def body(string: str, start: str, length: str = "") -> str:
        count = f", {_clamped(f'{start} + {length} - if({start} < 1, 1, {start})', 0)}"
        return f"substr({string}, {_clamped(start, 1)}{count if length else ''})"

    sql = let(body, text.sql, *(f"{number.sql}::BIGINT" for number in integers if number))
    return (total if all(b.type in (INTEGER, v.DECIMAL) for b in bounds) else v.partial)(
        STRING, sql
    )


def _matches_language(tag: str, wanted: str) -> str:
    prefix = f"starts_with(lower({tag}) || '-', lower({wanted}) || '-')"
    return f"if({wanted} = '*', {tag} <> '', {prefix})"


OPERATIONS: dict[str, Operation] = {
    "STRLEN": _on_strings(INTEGER, "length({})".format),
    "SUBSTR": _substring,
    "UCASE": _on_strings(STRING, _cased("upper(replace({}, 'ß', 'SS'))")),
    "LCASE": _on_strings(STRING, _cased("lower({})")),
    "CONTAINS": _on_strings(BOOLEAN, "contains({}, {})".format),
    "STRSTARTS": _on_strings(BOOLEAN, "starts_with({}, {})".format),
    "STRENDS": _on_strings(BOOLEAN, "ends_with({}, {})".format),
    "STRBEFORE": _on_strings(STRING, lambda *operands: let(_before, *operands)),
    "STRAFTER": _on_strings(STRING, lambda *operands: let(_after, *operands)),
    "CONCAT": _on_strings(STRING, lambda *operands: " || ".join(operands) or "''"),
    "ENCODE_FOR_URI": _on_strings(STRING, "url_encode({})".format),
    "LANGMATCHES": _on_strings(BOOLEAN, lambda *operands: let(_matches_language, *operands)),
    **{name: _on_strings(STRING, f"{name}({{}})".format) for name in ("MD5", "SHA1", "SHA256")},
}
