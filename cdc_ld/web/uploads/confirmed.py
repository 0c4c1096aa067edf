"""Turns the choices that a sender confirmed into a mapping file, and reads them back from it.

The choices are kept as JSON in a comment at the file's end, so one write saves both.
"""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import fields, replace
from typing import Any

import tomlkit

from cdc_ld.formats.table.mapping import TableMapping
from cdc_ld.formats.table.mapping_file import parse_mapping
from cdc_ld.formats.table.names import header_key, letter_index
from cdc_ld.formats.table.suggest import Matching, to_toml
from cdc_ld.formats.table.suggest.roles import COLUMN
from cdc_ld.model.entry import DateOrder
from cdc_ld.web.uploads.known_layout import KnownLayout, chosen_values
from cdc_ld.web.uploads.memory import NAME_PREFIX

_MARK = "# choices: "
# The keys that the form has no field for. Without them, a known layout's rules would be lost.
_INHERITED = ("skip", "other_ids", "missing_in", "totals", "not_totals", "date_order")


def mapping_text(matching: Matching, known: KnownLayout | None, subject: str) -> str:
    """Return the TOML for these choices. `subject` is what `tables.subject` gives.

    A known layout is copied whole if only its codes are changed, because it can say more than the
    form can.
    """
    headers = [name for name in matching.group(COLUMN) if letter_index(name) is None]
    if known and known.is_kept_by(matching):
        document = tomlkit.parse(known.mapping.text)
        document["title"] = known.mapping.title
        document["suppressed"] = list(matching.suppressed)
        document["missing"] = list(matching.missing)
        # A sender's mappings are tried first, so a loose one would take other layouts' tables.
        read = [name for name in headers if matching.group(COLUMN)[name]]
        document["recognise"] = [*known.mapping.recognise, *read]
    else:
        document = tomlkit.parse(to_toml(replace(matching, doubts={}, notes=())))
        mapping = parse_mapping("", tomlkit.dumps(document))
        if not mapping.is_recognisable:
            document["recognise"] = headers
        if known and known.mapping.kind is mapping.kind:
            document.update(_inherited(known.mapping, mapping))
    choices = chosen_values(matching) | ({"subject": subject} if matching.across_values else {})
    return f"{tomlkit.dumps(document).rstrip()}\n\n{_MARK}{json.dumps(choices)}\n"


def with_date_order(text: str, order: DateOrder | None) -> str:
    """Return a mapping's TOML with this order of day and month, if there are both.

    Without it, a sender who writes the day first would have the 1st to the 12th of the next month
    misread, because those dates do not show their order.
    """
    if not (text and order):
        return text
    document = tomlkit.parse(text)
    document["date_order"] = order
    return tomlkit.dumps(document)


def _inherited(known: TableMapping, own: TableMapping) -> dict[str, Any]:
    keys = tomlkit.parse(known.text).unwrap()
    constants = {name: value for name, value in known.constants.items() if name not in own.columns}
    if own.date_from and own.date_field:
        constants.pop(own.date_field.name, None)
    kept = {key: keys[key] for key in _INHERITED if key in keys}
    return kept | ({"constants": constants} if constants else {})


def mapping_name(matching: Matching, subject: str, kind: str) -> str:
    """Return a file name that is the same for every table of this layout and kind of bed."""
    layout = [*sorted(map(header_key, matching.group(COLUMN))), matching.across_values and subject]
    return NAME_PREFIX + hashlib.sha256(json.dumps([*layout, kind]).encode()).hexdigest()[:12]


def stored_matching(text: str) -> Matching | None:
    """Return the choices that a mapping file was made from, or None if it does not say."""
    stored = _stored(text)
    known = {each.name: stored[each.name] for each in fields(Matching) if each.name in stored}
    codes: dict[str, Any] = {name: tuple(known.get(name, ())) for name in ("suppressed", "missing")}
    return Matching(**(known | codes)) if "roles" in known else None


def stored_subject(text: str) -> str | None:
    """Return the subject that a table must have for this mapping, or None if any will do."""
    return _stored(text).get("subject")


def _stored(text: str) -> Mapping[str, Any]:
    try:
        return dict(json.loads(text.rpartition(f"\n{_MARK}")[2].partition("\n")[0]))
    except (ValueError, TypeError):
        return {}
