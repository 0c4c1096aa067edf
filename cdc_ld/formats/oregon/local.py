"""Loads a site's settings for bed extracts: its own terms, staffed capacity and time zones."""

import tomllib
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from datetime import UTC, datetime, timezone
from pathlib import Path
from typing import Any, get_args
from zoneinfo import ZoneInfo

from cdc_ld.formats.decoding import find_encoding
from cdc_ld.formats.oregon.words import (
    BED_TYPES,
    COVID_WORDS,
    LEVEL_WORDS,
    BedType,
    Covid,
    word_key,
)
from cdc_ld.kinds.census.levels import LEVELS
from cdc_ld.model.entry import InputFile
from cdc_ld.model.errors import CdcLdError, UnreadableError
from cdc_ld.model.identifiers import Identifier, parse_identifier
from cdc_ld.model.problems import quoted

# It has its own folder, because each file directly in mappings/ is read as a table mapping.
LOCAL_FILE = "mappings/oregon/site.toml"

Staffed = int | Mapping[str, int]
"""A unit's staffed beds: one number, or one for each level of care."""


@dataclass(frozen=True, slots=True)
class HospitalRules:
    """One hospital's time zone, and its staffed capacity by unit."""

    zone: ZoneInfo | None = None
    z_is_utc: bool = False
    staffed: Mapping[str, Staffed] = field(default_factory=dict)

    def local_time(self, written: datetime) -> datetime:
        """Return a time on the hospital's clock, with a fixed UTC offset if one is known.

        Exports often put a Z on local times, so a Z means UTC only if `z_is_utc` is set.
        """
        if written.tzinfo is UTC and not self.z_is_utc:
            written = written.replace(tzinfo=None)
        if self.zone:
            zone = self.zone
            written = written.astimezone(zone) if written.tzinfo else written.replace(tzinfo=zone)
        offset = written.utcoffset()
        return written.replace(tzinfo=None if offset is None else timezone(offset))


@dataclass(frozen=True, slots=True)
class LocalRules:
    """The terms that a site accepts in an extract's cells, and the rules for each hospital."""

    levels: Mapping[str, str]
    covid: Mapping[str, Covid]
    bed_types: Mapping[str, BedType]
    default: HospitalRules
    hospitals: Mapping[str, HospitalRules]

    def for_hospital(self, hospital: Identifier) -> HospitalRules:
        """Return a hospital's own rules, or the site's default if it has none."""
        return self.hospitals.get(hospital.slug, self.default)


def load_rules(site_mappings: Path | None) -> LocalRules:
    """Return the built-in rules, with the additions in the site's `LOCAL_FILE` if it exists."""
    path = site_mappings.parent / LOCAL_FILE if site_mappings else None
    if path is None or not path.exists():
        return _rules({})
    try:
        text = path.read_bytes().decode(find_encoding(InputFile(LOCAL_FILE, path)))
        return _rules(tomllib.loads(text))
    except UnreadableError as error:
        raise CdcLdError(f"The site's {LOCAL_FILE} cannot be used: {error.reason}") from None
    except ValueError as error:
        raise CdcLdError(f"The site's {LOCAL_FILE} cannot be used: {error}") from None


def _rules(top: dict[str, Any]) -> LocalRules:
    _check_keys(top, ("timezone", "z_is_utc", "levels", "covid", "bed_types", "hospitals"))
    default, hospitals = _hospital(top, HospitalRules()), {}
    for name in _table(top, "hospitals"):
        own = _table(top["hospitals"], name)
        _check_keys(own, ("timezone", "z_is_utc", "staffed"))
        hospitals[parse_identifier(name).slug] = _hospital(own, default)
    return LocalRules(
        LEVEL_WORDS | _words(top, "levels", LEVELS),
        COVID_WORDS | _words(top, "covid", get_args(Covid)),
        BED_TYPES | _words(top, "bed_types", get_args(BedType)),
        default,
        hospitals,
    )


def _check_keys(table: dict[str, Any], known: Collection[str]) -> None:
    for key in table:
        if key not in known:
            raise ValueError(f"{quoted(key)} is none of the keys {', '.join(known)}.")


def _table(parent: dict[str, Any], key: str) -> dict[str, Any]:
    table = parent.get(key, {})
    if not isinstance(table, dict):
        raise ValueError(f"{quoted(key)} must be a table, with its name in [brackets].")
    return table


def _words(top: dict[str, Any], key: str, meanings: Collection[str]) -> dict[str, Any]:
    return {word_key(text): _one_of(meant, meanings) for text, meant in _table(top, key).items()}


def _one_of(text: object, meanings: Collection[str]) -> str:
    for meaning in meanings:
        if word_key(meaning) == word_key(str(text)):
            return meaning
    raise ValueError(f"{quoted(str(text))} is none of {', '.join(meanings)}.")


def _hospital(table: dict[str, Any], default: HospitalRules) -> HospitalRules:
    try:
        zone = ZoneInfo(str(table["timezone"])) if "timezone" in table else default.zone
    except (KeyError, ValueError, OSError):
        raise ValueError(
            f'{quoted(str(table["timezone"]))} is no time zone, such as "America/Los_Angeles".'
        ) from None
    z_is_utc = table.get("z_is_utc", default.z_is_utc)
    if not isinstance(z_is_utc, bool):
        raise ValueError("z_is_utc must be true or false.")
    if z_is_utc and zone is None:
        raise ValueError("z_is_utc needs a timezone, to tell the hospital's day and hour.")
    staffed: dict[str, Staffed] = {}
    for unit, beds in _table(table, "staffed").items():
        if isinstance(beds, dict):
            staffed[unit] = {_one_of(level, LEVELS): _beds(unit, n) for level, n in beds.items()}
        else:
            staffed[unit] = _beds(unit, beds)
    return HospitalRules(zone, z_is_utc, staffed)


def _beds(unit: str, number: object) -> int:
    if type(number) is not int or number < 0:
        raise ValueError(f"the staffed beds of {quoted(unit)} must be a whole number, 0 or more.")
    return number
