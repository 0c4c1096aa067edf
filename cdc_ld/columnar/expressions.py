"""Compiles SPARQL expressions to SQL. An error is NULL, which SQL propagates as SPARQL would."""

from collections.abc import Mapping

from cdc_ld.columnar import algebra as a
from cdc_ld.columnar.algebra import Unsupported
from cdc_ld.columnar.arithmetic import calculate, rounded, scaled
from cdc_ld.columnar.values import ONE, Parameters, Type, Value, value

Scope = Mapping[str | a.Aggregate, Value]

_TEXT_TESTS = {"CONTAINS": "contains", "STRSTARTS": "starts_with", "STRENDS": "ends_with"}


def compiled(expression: a.Expression, scope: Scope, parameters: Parameters) -> Value:
    """Return an expression as an SQL value. `scope` has the variables and aggregates it may use."""
    match expression:
        case a.Constant() | a.Iri():
            return parameters.constant(expression)
        case a.Call("SUBSTR", (_, *bounds)) if not all(map(_is_position, bounds)):
            raise Unsupported("SUBSTR at a computed place")
        case a.Call(name, arguments):
            return _call(
                name, [compiled(each, scope, parameters) for each in arguments], parameters
            )
    key = expression.name if isinstance(expression, a.Var) else expression
    if key not in scope:
        raise Unsupported("a variable that nothing binds")
    return scope[key]


def effective_boolean(of: Value) -> str:
    """Return SQL for a value's effective boolean value."""
    if of.type is Type.BOOLEAN:
        return of.sql
    if of.type.is_number or of.type is Type.STRING:
        return f"({of.sql} <> {0 if of.type.is_number else repr('')})"
    raise Unsupported(f"the truth of {of.type.name}")


def same_term(left: Value, right: Value) -> str:
    """Return SQL that tests whether two values are the same RDF term."""
    if left.type is not right.type:
        raise Unsupported("terms of different types")
    return (
        "(" + " AND ".join(f"{x} = {y}" for x, y in zip(left.parts, right.parts, strict=True)) + ")"
    )


def _is_position(expression: a.Expression) -> bool:
    given = expression.value if isinstance(expression, a.Constant) else None
    return type(given) is int and 0 < given < 1000


def _call(name: str, arguments: list[Value], parameters: Parameters) -> Value:
    first, types = arguments[0], {each.type for each in arguments}
    is_certain = all(each.is_certain for each in arguments)
    match name, arguments:
        case "||" | "&&", _:
            joined = (" OR " if name == "||" else " AND ").join(map(effective_boolean, arguments))
            return value(Type.BOOLEAN, joined, is_certain)
        case "!", _:
            return value(Type.BOOLEAN, f"NOT {effective_boolean(first)}", is_certain)
        case "=" | "!=" | "<" | "<=" | ">" | ">=", [left, right]:
            return value(Type.BOOLEAN, _compared(name, left, right), is_certain)
        case "+" | "-" | "*" | "/", [left, right]:
            return calculate(name, left, right)
        case "negate" | "ABS", _ if first.type.is_number:
            return value(first.type, f"{'abs' if name == 'ABS' else '-'}({first.sql})", is_certain)
        case "ROUND" | "FLOOR" | "CEIL", _:
            return rounded(name, first)
        case "BOUND", _:
            return value(Type.BOOLEAN, f"{first.sql} IS NOT NULL", True)
        case "IF", [_, yes, no] if yes.type is no.type and len(yes.parts) == 1:
            test = effective_boolean(first)
            cases = f"WHEN {test} THEN {yes.sql} WHEN NOT {test} THEN {no.sql}"
            return value(yes.type, f"CASE {cases} END", is_certain)
        case "COALESCE", _ if len(types) == 1 and len(first.parts) == 1:
            listed = ", ".join(each.sql for each in arguments)
            return value(first.type, f"coalesce({listed})", any(v.is_certain for v in arguments))
        case "YEAR" | "MONTH" | "DAY", _ if first.type is Type.DATE:
            return value(Type.INTEGER, f"{name}({first.sql})", is_certain)
        case "STR", _:
            return value(Type.STRING, parameters.text(first), is_certain)
        case "SUBSTR", _ if first.type is Type.STRING:
            # Past the end of a string Oxigraph and SQL agree: both give what there is.
            return value(Type.STRING, f"substr({', '.join(v.sql for v in arguments)})", is_certain)
        case "CONCAT", _ if types == {Type.STRING}:
            return value(Type.STRING, " || ".join(each.sql for each in arguments), is_certain)
        case _, [text, part] if name in _TEXT_TESTS and types == {Type.STRING}:
            return value(Type.BOOLEAN, f"{_TEXT_TESTS[name]}({text.sql}, {part.sql})", is_certain)
        case Type.DECIMAL.value, [number]:
            return value(Type.DECIMAL, scaled(number), is_certain)
        case Type.INTEGER.value, [number]:
            return value(Type.INTEGER, f"({scaled(number)} // {ONE})::BIGINT", is_certain)
    raise Unsupported(f"{name} of {', '.join(each.type.name for each in arguments)}")


def _compared(operator: str, left: Value, right: Value) -> str:
    if left.type is not right.type:
        return f"{scaled(left)} {operator} {scaled(right)}"
    if operator in ("=", "!="):
        return "NOT " * (operator == "!=") + same_term(left, right)
    if left.type.is_iri or left.type is Type.BOOLEAN:
        raise Unsupported(f"the order of {left.type.name}")
    return f"{left.sql} {operator} {right.sql}"
