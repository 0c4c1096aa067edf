"""Turns the choices that a sender confirmed into a mapping file, and reads them back from it.

The choices are kept as JSON in a comment on the file's last line, so one write saves both.
"""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields, replace
from typing import Any

import tomlkit

from cdc_ld.formats.table.mapping import TableMapping, parse_mapping
from cdc_ld.formats.table.names import header_key, letter_index
from cdc_ld.formats.table.suggest import Matching, to_toml
from cdc_ld.formats.table.suggest.roles import COLUMN
from cdc_ld.web.uploads.memory import NAME_PREFIX

_MARK = "# choices: "
_GUESSWORK = ("doubts", "notes")
# The keys that the form has no field for. Without them, a known layout's rules would be lost.
_INHERITED = ("skip", "other_ids", "missing_in", "totals", "not_totals")


@dataclass(frozen=True, slots=True)
class KnownLayout:
    """A built-in or site mapping that fits a table, and the choices that stand for it."""

    mapping: TableMapping
    matching: Matching

    def is_kept_by(self, chosen: Matching) -> bool:
        """Return whether these choices differ from the layout's in nothing but their codes."""
        same = replace(chosen, suppressed=self.matching.suppressed, missing=self.matching.missing)
        return _choices(same) == _choices(self.matching)


def mapping_text(matching: Matching, known: KnownLayout | None, subject: str) -> str:
    """Return the TOML for these choices. `subject` is what `tables.subject` gives.

    A known layout is copied whole if only its codes are changed, because it can say more than the
    form can.
    """
    if known and known.is_kept_by(matching):
        document = tomlkit.parse(known.mapping.text)
        document["title"] = known.mapping.title
        document["suppressed"] = list(matching.suppressed)
        document["missing"] = list(matching.missing)
    else:
        document = tomlkit.parse(to_toml(replace(matching, doubts={}, notes=())))
        mapping = parse_mapping("", tomlkit.dumps(document))
        if not mapping.is_recognisable:
            document["recognise"] = [n for n in matching.group(COLUMN) if letter_index(n) is None]
        if known and known.mapping.kind is mapping.kind:
            document.update(_inherited(known.mapping, mapping))
    choices = _choices(matching) | ({"subject": subject} if matching.across_values else {})
    return f"{tomlkit.dumps(document).rstrip()}\n\n{_MARK}{json.dumps(choices)}\n"


def _inherited(known: TableMapping, own: TableMapping) -> dict[str, Any]:
    keys = tomlkit.parse(known.text).unwrap()
    constants = {name: value for name, value in known.constants.items() if name not in own.columns}
    if own.date_from and own.date_field:
        constants.pop(own.date_field.name, None)
    kept = {key: keys[key] for key in _INHERITED if key in keys}
    return kept | ({"constants": constants} if constants else {})


def mapping_name(matching: Matching, subject: str) -> str:
    """Return a file name that is the same for every table of this layout."""
    layout = [*sorted(map(header_key, matching.group(COLUMN))), matching.across_values and subject]
    return NAME_PREFIX + hashlib.sha256(json.dumps(layout).encode()).hexdigest()[:12]


def stored_matching(text: str) -> Matching | None:
    """Return the choices that a mapping file was made from, or None if it does not say."""
    stored = _stored(text)
    known = {each.name: stored[each.name] for each in fields(Matching) if each.name in stored}
    codes: dict[str, Any] = {name: tuple(known.get(name, ())) for name in ("suppressed", "missing")}
    return Matching(**(known | codes)) if "roles" in known else None


def stored_subject(text: str) -> str | None:
    """Return the subject that a table must have for this mapping, or None if any will do."""
    return _stored(text).get("subject")


def _choices(matching: Matching) -> dict[str, Any]:
    return {name: value for name, value in asdict(matching).items() if name not in _GUESSWORK}


def _stored(text: str) -> Mapping[str, Any]:
    try:
        return dict(json.loads(text.rpartition(f"\n{_MARK}")[2].partition("\n")[0]))
    except (ValueError, TypeError):
        return {}
