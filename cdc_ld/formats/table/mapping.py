"""Loads and checks mappings: TOML files that say which column of a table holds which field.

`docs/mappings.md` describes each key.
"""

import difflib
import fnmatch
import re
import tomllib
import unicodedata
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any

from cdc_ld.formats.decoding import find_encoding
from cdc_ld.kinds.kind import Kind
from cdc_ld.kinds.registry import DAILY, TABLES
from cdc_ld.model.entry import InputFile
from cdc_ld.model.errors import CdcLdError, UnreadableError
from cdc_ld.model.fields import Field
from cdc_ld.model.identifiers import SCHEME_NAME
from cdc_ld.model.reports import Report
from cdc_ld.model.vocabulary import local_name

ID_FIELD = "facilityId"
DETAIL_FIELDS = {
    "facilityName": "name",
    "facilityStreet": "street",
    "facilityCity": "city",
    "facilityCounty": "county",
    "facilityState": "state",
    "facilityZip": "zip",
    "facilityPhone": "telephone",
    "facilityWebsite": "website",
    "facilityLatitude": "latitude",
    "facilityLongitude": "longitude",
    "facilityPoint": "point",
}
"""The hospital detail that each field of a mapping fills."""

DIRECTORY = "directory"
"""The `kind` of a mapping whose rows hold only hospitals' details."""

_ROW_KINDS: dict[str, Kind[Report] | None] = {kind.name: kind for kind in TABLES} | {
    DIRECTORY: None
}

_TOP_KEYS = {
    "title": str, "kind": str, "id_scheme": list, "required": list, "missing": list,
    "suppressed": list, "ignore": list, "own_names": bool, "week_ending": bool,
    "columns": dict, "constants": dict, "other_ids": dict, "skip": list,
    "recognise": list, "missing_in": dict, "add_only": dict,
}  # fmt: skip
_COLUMN_KEYS = {"column": list, "add": list, "subtract": list, "missing": list}
_RULE_KEYS = {"column": str, "is": list, "is_not": list, "reason": str, "optional": bool}


def header_key(header: str) -> str:
    """Return the key by which headers are compared, which ignores case, spacing and punctuation."""
    return re.sub(r"[^\w%]|_", "", unicodedata.normalize("NFKC", header).casefold())


@dataclass(frozen=True, slots=True)
class Column:
    """The source of one field: a column, or a sum of columns."""

    names: tuple[str, ...] = ()
    """The headers that the field's column may have."""
    add: tuple[str, ...] = ()
    subtract: tuple[str, ...] = ()
    missing: tuple[str, ...] = ()
    """The codes that mean a missing value in this field only."""


@dataclass(frozen=True, slots=True)
class Rule:
    """A test that selects rows by the value in one column."""

    column: str
    values: frozenset[str]
    is_negated: bool
    """Whether it selects the rows that have none of the values, as `is_not` does."""
    reason: str
    optional: bool
    """Whether a table may lack the column."""

    def matches(self, text: str) -> bool:
        """Return whether the rule selects a row with this text in its column."""
        return (text.casefold() in self.values) != self.is_negated


@dataclass(frozen=True, slots=True)
class TableMapping:
    """One mapping file, parsed and checked."""

    name: str
    title: str
    kind: Kind[Report] | None
    """The kind of report that each row is, or None for a directory."""
    id_schemes: tuple[str, ...]
    columns: Mapping[str, Column]
    required: tuple[str, ...]
    constants: Mapping[str, str]
    alias_columns: Mapping[str, str]
    """For each id scheme, the header of a column that holds an alias. The file's `other_ids`."""
    missing: tuple[str, ...]
    suppressed: tuple[str, ...]
    ignore: tuple[str, ...]
    skips: tuple[Rule, ...]
    add_only: Rule | None
    """The rule that selects the rows of a directory that may be added as hospitals."""
    recognise: tuple[str, ...]
    """Additional headers that a table must have, to tell similar layouts apart."""
    week_ending: bool

    @property
    def date_field(self) -> Field | None:
        """Return the field for each row's date, or None for a directory."""
        return self.kind.day if self.kind else None

    @property
    def required_headers(self) -> list[str]:
        """Return the headers that a table must have, although they fill no field.

        They include the column of each rule that is not optional. Without its column, a rule would
        let in the rows that it should exclude.
        """
        rules = (*self.skips, self.add_only)
        return [*self.recognise, *(rule.column for rule in rules if rule and not rule.optional)]

    @property
    def report_fields(self) -> Mapping[str, Field]:
        """Return the fields of the mapping's kind of report, by name. A directory has none."""
        return self.kind.fields if self.kind else {}


@cache
def built_in_mappings() -> dict[str, TableMapping]:
    """Return the mappings that come with cdc-ld, by name, with those in each kind's folder.

    They are in the order of their file names, which decides a tie when a layout is detected.
    """
    folders = [Path(__file__).parent, *(kind.folder for kind in TABLES)]
    paths = (path for folder in folders for path in folder.glob("mappings/*.toml"))
    return {path.stem: load_mapping(path) for path in sorted(paths, key=lambda path: path.name)}


def mappings_in(folder: Path) -> dict[str, TableMapping]:
    """Return the mappings in a folder, by file name without the suffix."""
    return {path.stem: load_mapping(path) for path in sorted(folder.glob("*.toml"))}


def candidate_mappings(choice: str | Path | None, site_folder: Path | None) -> list[TableMapping]:
    """Return the mappings to try on a table.

    If `choice` is a mapping's name or path, that is the only one. Otherwise the site's own mappings
    come first, and then the built-in ones.
    """
    own = mappings_in(site_folder) if site_folder else {}
    known = own | {name: m for name, m in built_in_mappings().items() if name not in own}
    if choice is None:
        return list(known.values())
    if isinstance(choice, str) and choice in known:
        return [known[choice]]
    if Path(choice).is_file():
        return [load_mapping(Path(choice))]
    raise CdcLdError(f"{choice} is no mapping file, and none of the mappings {', '.join(known)}.")


def load_mapping(path: Path) -> TableMapping:
    """Return the mapping in a TOML file, or raise `CdcLdError` if it is invalid."""
    try:
        text = path.read_bytes().decode(find_encoding(InputFile(str(path), path)))
        return _mapping(path.stem, tomllib.loads(text))
    except UnreadableError as error:
        raise CdcLdError(f"The mapping {path} cannot be used: {error.reason}") from None
    except ValueError as error:
        raise CdcLdError(f"The mapping {path} cannot be used: {error}") from None


def _mapping(name: str, raw: dict[str, Any]) -> TableMapping:
    top = _checked(raw, _TOP_KEYS, "the file")
    kind_name = top.get("kind", DAILY.name)
    _check_name(kind_name, _ROW_KINDS, "kind")
    kind = _ROW_KINDS[kind_name]
    dated, report_fields = ([kind.day], kind.fields) if kind else ([], {})
    known = [ID_FIELD, *DETAIL_FIELDS, *(field.name for field in dated), *report_fields]
    given = top.get("columns", {})
    constants = {field: str(value) for field, value in top.get("constants", {}).items()}
    for field in (*given, *constants, *top.get("required", ())):
        _check_name(field, known, f"field of a {kind_name} mapping")
    columns = {field: _column(field, value, report_fields) for field, value in given.items()}
    if twice := sorted(columns.keys() & constants.keys()):
        raise ValueError(f"{twice[0]} is both in [columns] and in [constants].")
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
    for field in (*required, *(field.name for field in dated)):
        if field not in columns and field not in constants:
            raise ValueError(f"[columns] must say which column holds {field}.")
    schemes = _texts(top.get("id_scheme", ()))
    alias_columns = {scheme: str(column) for scheme, column in top.get("other_ids", {}).items()}
    for scheme in (*schemes, *alias_columns):
        if not SCHEME_NAME.fullmatch(scheme):
            raise ValueError(f"the id scheme {scheme!r} must be a short word in lower case.")
    if top.get("suppressed") and not (kind and TABLES[kind].can_suppress):
        able = " or ".join(each.name for each, table in TABLES.items() if table.can_suppress)
        raise ValueError(f"only a {able} mapping can have suppressed codes. List them as missing.")
    if top.get("week_ending") and kind is not DAILY:
        raise ValueError("only a daily mapping can have week_ending.")
    return TableMapping(
        name=name,
        title=top.get("title", name),
        kind=kind,
        id_schemes=schemes,
        columns=columns,
        required=tuple({*required, *(field.name for field in dated)} & columns.keys()),
        constants=constants,
        alias_columns=alias_columns,
        missing=_texts(top.get("missing", ())),
        suppressed=_texts(top.get("suppressed", ())),
        ignore=_texts(top.get("ignore", ())),
        skips=tuple(_rule(rule, "[[skip]]") for rule in top.get("skip", ())),
        add_only=_rule(top["add_only"], "[add_only]") if "add_only" in top else None,
        recognise=_texts(top.get("recognise", ())),
        week_ending=top.get("week_ending", False),
    )


def _column(field: str, raw: Any, report_fields: Mapping[str, Field]) -> Column:
    table = _checked(raw if isinstance(raw, dict) else {"column": raw}, _COLUMN_KEYS, field)
    column = Column(*(_texts(table.get(key, ())) for key in _COLUMN_KEYS))
    if bool(column.names) == bool(column.add) or (column.subtract and not column.add):
        raise ValueError(f"{field} needs either column, or add with an optional subtract.")
    is_number = field in report_fields and report_fields[field].type in ("count", "decimal")
    if column.add and not is_number:
        raise ValueError(f"{field} is no number, so it cannot be a sum.")
    return column


def _rule(raw: Any, where: str) -> Rule:
    rule = _checked(raw if isinstance(raw, dict) else {}, _RULE_KEYS, where)
    if "column" not in rule or ("is" in rule) == ("is_not" in rule):
        raise ValueError(f"{where} needs column, and either is or is_not.")
    values = frozenset(text.casefold() for text in _texts(rule.get("is", rule.get("is_not"))))
    reason, optional = rule.get("reason", ""), rule.get("optional", False)
    return Rule(rule["column"], values, "is_not" in rule, reason, optional)


def _checked(table: dict[str, Any], types: Mapping[str, type], where: str) -> dict[str, Any]:
    """Return a TOML table after checking its keys and types. One value may stand for a list."""
    checked = {}
    for key, value in table.items():
        _check_name(key, types, f"key of {where}")
        if types[key] is list and type(value) in (str, int, float):
            value = [value]
        if not isinstance(value, types[key]):
            words = {str: "text", list: "a list", bool: "true or false", dict: "a table"}
            raise ValueError(f"{key} in {where} must be {words[types[key]]}.")
        checked[key] = value
    return checked


def _check_name(name: Any, known: Collection[str], what: str) -> None:
    if not isinstance(name, str) or name not in known:
        close = difflib.get_close_matches(str(name), known, 3) or list(known)[:15]
        raise ValueError(f"{name!r} is no {what}. Did you mean {', '.join(close)}?")


def _texts(values: Any) -> tuple[str, ...]:
    return tuple(str(value) for value in values)
