"""Reproduces Oxigraph's arithmetic in SQL. On an overflow DuckDB fails, and Oxigraph takes over."""

from cdc_ld.columnar.algebra import Unsupported
from cdc_ld.columnar.values import FALL_BACK, ONE, Type, Value, value

_MILLIONTH = f"{10**12}::HUGEINT"


def scaled(number: Value) -> str:
    """Return SQL for a number as a decimal, that is, multiplied by 10^18."""
    if not number.type.is_number:
        raise Unsupported("arithmetic on what is no number")
    return number.sql if number.type is Type.DECIMAL else f"({number.sql} * {ONE})"


def calculate(operator: str, left: Value, right: Value) -> Value:
    """Return the result of `+`, `-`, `*` or `/` on two numbers."""
    a, b, is_certain = scaled(left), scaled(right), left.is_certain and right.is_certain
    if operator == "/":
        return _divided(left, right)
    if left.type is right.type is Type.INTEGER:
        return value(Type.INTEGER, f"{left.sql} {operator} {right.sql}", is_certain)
    if operator != "*":
        return value(Type.DECIMAL, f"{a} {operator} {b}", is_certain)
    if Type.INTEGER in (left.type, right.type):
        return value(Type.DECIMAL, f"{left.sql} * {right.sql}", is_certain)
    # Oxigraph fails on a product with over 18 places. A whole factor rules that out.
    cases = (
        f"WHEN {a} % {ONE} = 0 THEN {a} // {ONE} * {b} WHEN {b} % {ONE} = 0 THEN {b} // {ONE} * {a}"
    )
    return value(Type.DECIMAL, f"CASE {cases} WHEN {a} + {b} IS NOT NULL THEN {FALL_BACK} END")


def _divided(left: Value, right: Value) -> Value:
    """Return a quotient, truncated to 18 places.

    Oxigraph fails on some unusual operands. Those fall back to it, so that both engines agree.
    """
    a, b = scaled(left), right.sql
    if right.type is Type.INTEGER:
        is_edge_case = "false" if left.type is Type.INTEGER else f"{a} <> 0 AND abs({a}) < abs({b})"
        return value(Type.DECIMAL, f"if({is_edge_case}, {FALL_BACK}, {a} // nullif({b}, 0))")
    is_edge_case = (
        f"{b} % {_MILLIONTH} <> 0 OR if({a} = 0, {b} % {ONE} <> 0, abs({a}) < {_MILLIONTH})"
    )
    quotient = f"{a} * 1000000 // nullif({b} // {_MILLIONTH}, 0)"
    return value(Type.DECIMAL, f"if({is_edge_case}, {FALL_BACK}, {quotient})")


def rounded(name: str, number: Value) -> Value:
    """Return ROUND, FLOOR or CEIL of a number.

    Oxigraph rounds some negative decimals in its own way, so all of them fall back to it.
    """
    if number.type is Type.INTEGER:
        return number
    lift = {"FLOOR": 0, "ROUND": 10**18 // 2, "CEIL": 10**18 - 1}[name]
    whole = f"({scaled(number)} + {lift}) // {ONE} * {ONE}"
    return value(Type.DECIMAL, f"if({number.sql} < 0, {FALL_BACK}, {whole})", number.is_certain)


def aggregated(name: str, of: Value, is_distinct: bool, has_keys: bool) -> Value:
    """Return COUNT, SUM, AVG, MIN or MAX of a value.

    In SPARQL one unbound value makes a sum, minimum or maximum unbound, whereas SQL would skip it.
    """
    distinct = "DISTINCT " * is_distinct
    if name == "COUNT":
        key = f"({', '.join(of.parts)})"
        count = f"count({distinct}{key}) FILTER ({of.sql} IS NOT NULL)"
        return value(Type.INTEGER, count if is_distinct else f"count({of.sql})", True)
    is_all_bound = "true" if of.is_certain else f"count({of.sql}) = count(*)"
    if name in ("MIN", "MAX") and len(of.parts) == 1 and of.type is not Type.BOOLEAN:
        extreme = f"CASE WHEN {is_all_bound} THEN {name}({of.sql}) END"
        return value(of.type, extreme, of.is_certain and has_keys)
    if name not in ("SUM", "AVG") or not of.type.is_number:
        raise Unsupported(f"{name} of {of.type.name}")
    total = f"sum({distinct}{of.sql})"
    if name == "SUM" and of.type is Type.INTEGER:
        return value(
            of.type,
            f"CASE WHEN {is_all_bound} THEN coalesce({total}, 0)::BIGINT END",
            of.is_certain,
        )
    result = value(of.type, f"{total}::BIGINT" if of.type is Type.INTEGER else total)
    if name == "AVG":
        result = _divided(result, value(Type.INTEGER, f"count({distinct}{of.sql})"))
    # With no rows, SUM and AVG are the integer 0, which this column of decimals cannot hold.
    cases = f"WHEN count(*) = 0 THEN {FALL_BACK} WHEN {is_all_bound} THEN {result.sql}"
    return value(Type.DECIMAL, f"CASE {cases} END", of.is_certain)


def bounded_summand(term: Value) -> Value:
    """Return a term of a sum, which falls back to Oxigraph if the sum could overflow.

    The bound is low enough to add a billion terms in any order.
    """
    limit = 9 * 10**9 if term.type is Type.INTEGER else 10**29
    return value(
        term.type, f"if(abs({term.sql}) > {limit}, {FALL_BACK}, {term.sql})", term.is_certain
    )
