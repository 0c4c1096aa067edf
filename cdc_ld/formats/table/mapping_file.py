"""Parses and checks mapping files. `docs/mappings.md` describes each key."""

import difflib
import fnmatch
import tomllib
from collections.abc import Collection, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from cdc_ld.formats.decoding import find_encoding
from cdc_ld.formats.table.mapping import (
    DATE_PLACES,
    DETAIL_FIELDS,
    DIRECTORY,
    ID_FIELD,
    Column,
    Rule,
    Shape,
    TableMapping,
)
from cdc_ld.kinds.kind import Kind
from cdc_ld.kinds.registry import DAILY, TABLES
from cdc_ld.model.entry import InputFile
from cdc_ld.model.errors import CdcLdError, UnreadableError
from cdc_ld.model.fields import Field
from cdc_ld.model.identifiers import SCHEME_NAME
from cdc_ld.model.reports import Report
from cdc_ld.model.vocabulary import local_name

_ROW_KINDS: dict[str, Kind[Report] | None] = {kind.name: kind for kind in TABLES} | {
    DIRECTORY: None
}

_TOP_KEYS = {
    "title": str, "kind": str, "id_scheme": list, "required": list, "missing": list,
    "suppressed": list, "ignore": list, "own_names": bool, "week_ending": bool,
    "columns": dict, "constants": dict, "other_ids": dict, "skip": list,
    "recognise": list, "missing_in": dict, "add_only": dict,
    "date_from": str, "header_row": int, "across": str, "across_values": str,
    "measure_column": list, "value_column": list, "sum_over": list, "fill_down": list,
    "wards": list, "totals": list, "not_totals": list, "date_order": str,
}  # fmt: skip
_TYPE_NAMES = {str: "text", list: "a list", bool: "true or false", dict: "a table", int: "a number"}
_COLUMN_KEYS = {"column": list, "add": list, "subtract": list, "missing": list, "where": dict}
_RULE_KEYS = {"column": list, "is": list, "is_not": list, "reason": str, "optional": bool}


def load_mapping(path: Path) -> TableMapping:
    """Return the mapping in a TOML file, or raise `CdcLdError` if it is invalid."""
    try:
        text = path.read_bytes().decode(find_encoding(InputFile(str(path), path)))
        return parse_mapping(path.stem, text)
    except UnreadableError as error:
        raise CdcLdError(f"The mapping {path} cannot be used: {error.reason}") from None
    except ValueError as error:
        raise CdcLdError(f"The mapping {path} cannot be used: {error}") from None


def parse_mapping(name: str, text: str) -> TableMapping:
    """Return the mapping that a TOML text describes, or raise `ValueError` if it is invalid."""
    top = _checked(tomllib.loads(text), _TOP_KEYS, "the file")
    kind_name = top.get("kind", DAILY.name)
    _check_name(kind_name, _ROW_KINDS, "kind")
    kind = _ROW_KINDS[kind_name]
    if kind is DAILY and not top.keys() & {"columns", "own_names", "across_values"}:
        top = _with_cdc_columns(top)
    shape = _shape(top, kind)
    constants = {field: str(value) for field, value in top.get("constants", {}).items()}
    columns, required = _columns(top, kind, shape, constants)
    _check_combination(top, kind, columns, constants)
    schemes = _texts(top.get("id_scheme", ()))
    alias_columns = {scheme: str(column) for scheme, column in top.get("other_ids", {}).items()}
    for scheme in (*schemes, *alias_columns):
        if not SCHEME_NAME.fullmatch(scheme):
            raise ValueError(f"the id scheme {scheme!r} must be a short word in lower case.")
    return TableMapping(
        name=name,
        title=top.get("title", name),
        kind=kind,
        id_schemes=schemes,
        columns=columns,
        required=required,
        constants=constants,
        alias_columns=alias_columns,
        missing=_texts(top.get("missing", ())),
        suppressed=_texts(top.get("suppressed", ())),
        ignore=_texts(top.get("ignore", ())),
        skips=tuple(_rule(rule, "[[skip]]") for rule in top.get("skip", ())),
        add_only=_rule(top["add_only"], "[add_only]") if "add_only" in top else None,
        recognise=_texts(top.get("recognise", ())),
        week_ending=top.get("week_ending", False),
        date_from=top.get("date_from"),
        date_order=top.get("date_order"),
        header_row=top.get("header_row"),
        shape=shape,
        wards=frozenset(name.casefold() for name in _texts(top.get("wards", ()))),
        fill_down=_texts(top.get("fill_down", ())),
        totals=_texts(top.get("totals", ())),
        not_totals=_texts(top.get("not_totals", ())),
        text=text,
    )


def _with_cdc_columns(top: dict[str, Any]) -> dict[str, Any]:
    """Return a mapping's keys, with those of the built-in mapping nhsn where it has none."""
    text = (Path(__file__).parent / "mappings/nhsn.toml").read_text(encoding="utf-8")
    base = _checked(tomllib.loads(text), _TOP_KEYS, "the file")
    taken = {*top.get("constants", ()), top.get("across")}
    base["columns"] = {f: names for f, names in base["columns"].items() if f not in taken}
    del base["title"]
    lists = {key: [*base.get(key, ()), *top.get(key, ())] for key in ("ignore", "suppressed")}
    return base | top | lists


def _shape(top: dict[str, Any], kind: Kind[Report] | None) -> Shape:
    measures, values, sum_over = (
        _texts(top.get(key, ())) for key in ("measure_column", "value_column", "sum_over")
    )
    shape = Shape(top.get("across"), top.get("across_values"), measures, values, sum_over)
    if kind is None:
        if shape != Shape():
            raise ValueError("a directory has one row for each hospital, and no other shape.")
        return shape
    if shape.across:
        _check_name(shape.across, (kind.day.name, "facilityName", ID_FIELD), "value of across")
    if shape.across_values:
        numbers = [name for name, field in kind.fields.items() if field.is_number]
        _check_name(shape.across_values, numbers, "value of across_values")
        if measures or not shape.across:
            raise ValueError("across_values needs across, and cannot be used with measure_column.")
    if bool(values) != bool(measures and not shape.across):
        raise ValueError("measure_column needs either value_column or across, and not both.")
    return shape


def _columns(
    top: dict[str, Any], kind: Kind[Report] | None, shape: Shape, constants: Mapping[str, str]
) -> tuple[dict[str, Column], tuple[str, ...]]:
    """Return the source of each field, and the fields other than the date that are required."""
    dated, report_fields = ([kind.day], kind.fields) if kind else ([], {})
    known = [ID_FIELD, *DETAIL_FIELDS, *(field.name for field in dated), *report_fields]
    given = top.get("columns", {})
    for field in (*given, *constants, *top.get("required", ())):
        _check_name(field, known, f"field of a {kind.name if kind else DIRECTORY} mapping")
    columns = {field: _column(field, value, report_fields) for field, value in given.items()}
    if twice := sorted(columns.keys() & constants.keys()):
        raise ValueError(f"{twice[0]} is both in [columns] and in [constants].")
    for field in filter(None, (shape.across, shape.across_values)):
        if field in columns or field in constants:
            raise ValueError(f"{field} is read across the columns, so it can have no other source.")
        columns[field] = Column((field,))  # its name in the rearranged table
    required = _texts(top.get("required", list(columns)))
    if top.get("own_names"):
        for own in (*dated, *report_fields.values()):
            if own.name not in constants:
                columns.setdefault(own.name, Column((own.name, local_name(own.iri))))
    for pattern, codes in top.get("missing_in", {}).items():
        if not fnmatch.filter(known, pattern):
            raise ValueError(f"{pattern!r} in [missing_in] matches no field.")
        for field in fnmatch.filter(columns, pattern):
            more = _texts(codes if isinstance(codes, list) else [codes])
            columns[field] = replace(columns[field], missing=columns[field].missing + more)
    for field in required:
        if field not in columns and field not in constants:
            raise ValueError(f"[columns] must say which column holds {field}.")
    days = [field.name for field in dated]
    return columns, tuple(field for field in required if field in columns and field not in days)


def _check_combination(
    top: dict[str, Any],
    kind: Kind[Report] | None,
    columns: Mapping[str, Column],
    constants: Mapping[str, str],
) -> None:
    """Raise `ValueError` if a key does not go with the mapping's kind or with its other keys."""
    if top.get("suppressed") and not (kind and TABLES[kind].can_suppress):
        able = " or ".join(each.name for each, table in TABLES.items() if table.can_suppress)
        raise ValueError(f"only a {able} mapping can have suppressed codes. List them as missing.")
    if top.get("week_ending") and kind is None:
        raise ValueError("only a daily or weekly mapping can have week_ending.")
    if top.get("wards") and not top.get("sum_over"):
        raise ValueError("wards lists the rows to add up, so it needs sum_over.")
    if top.get("header_row", 0) < 0:
        raise ValueError("header_row must be a row's number, or 0 for no header.")
    if not top.get("sum_over") and any(column.where for column in columns.values()):
        raise ValueError("where selects the rows to add up, so it needs sum_over.")
    _check_name(top.get("date_order", "mdy"), ("mdy", "dmy"), "value of date_order")
    if "date_from" in top:
        _check_name(top["date_from"], DATE_PLACES, "value of date_from")
        dated = (*top.get("columns", ()), *constants, top.get("across"))
        if kind is None or kind.day.name in dated:
            raise ValueError("date_from is for a table of reports that has no other date.")


def _column(field: str, raw: Any, report_fields: Mapping[str, Field]) -> Column:
    table = _checked(raw if isinstance(raw, dict) else {"column": raw}, _COLUMN_KEYS, field)
    names, add, subtract, missing = (
        _texts(table.get(key, ())) for key in ("column", "add", "subtract", "missing")
    )
    if bool(names) == bool(add) or (subtract and not add):
        raise ValueError(f"{field} needs either column, or add with an optional subtract.")
    is_number = field in report_fields and report_fields[field].is_number
    if (add or "where" in table) and not is_number:
        raise ValueError(f"{field} is no number, so it cannot be a sum.")
    where = _rule(table["where"], f"where of {field}") if "where" in table else None
    return Column(names, add, subtract, missing, where)


def _rule(raw: Any, where: str) -> Rule:
    rule = _checked(raw if isinstance(raw, dict) else {}, _RULE_KEYS, where)
    if "column" not in rule or ("is" in rule) == ("is_not" in rule):
        raise ValueError(f"{where} needs column, and either is or is_not.")
    values = frozenset(text.casefold() for text in _texts(rule.get("is", rule.get("is_not"))))
    reason, optional = rule.get("reason", ""), rule.get("optional", False)
    return Rule(_texts(rule["column"]), values, "is_not" in rule, reason, optional)


def _checked(table: dict[str, Any], types: Mapping[str, type], where: str) -> dict[str, Any]:
    """Return a TOML table after checking its keys and types. One value may stand for a list."""
    checked = {}
    for key, value in table.items():
        _check_name(key, types, f"key of {where}")
        if types[key] is list and type(value) in (str, int, float):
            value = [value]
        if type(value) is not types[key]:
            raise ValueError(f"{key} in {where} must be {_TYPE_NAMES[types[key]]}.")
        checked[key] = value
    return checked


def _check_name(name: Any, known: Collection[str], what: str) -> None:
    if not isinstance(name, str) or name not in known:
        close = difflib.get_close_matches(str(name), known, 3) or list(known)[:15]
        raise ValueError(f"{name!r} is no {what}. Did you mean {', '.join(close)}?")


def _texts(values: Any) -> tuple[str, ...]:
    return tuple(str(value) for value in values)
