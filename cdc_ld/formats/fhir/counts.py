"""Reads the counts of a MeasureReport, in every layout and code system that SANER has had."""

import re
from collections.abc import Iterable, Mapping
from datetime import date
from decimal import Decimal
from functools import partial

from cdc_ld.formats.fhir.elements import (
    Json,
    ReportError,
    codes,
    extension,
    objects,
    part,
    text,
    values,
)
from cdc_ld.formats.fhir.periods import parse_datetime
from cdc_ld.kinds.daily.terms import DAILY_FIELDS
from cdc_ld.kinds.measure.codes import (
    AMERICAN_INDIAN,
    BY_RACE,
    COMPUTABLE,
    EXTENSIONS,
    MEASURES,
    OWN_SYSTEM,
    ROLES,
    STATED_ON,
    STRATA,
)
from cdc_ld.kinds.measure.report import Group, Population, Stratifier, Stratum
from cdc_ld.model.numbers import parse_count, parse_decimal, whole_if_possible
from cdc_ld.model.problems import quoted
from cdc_ld.model.reports import Value
from cdc_ld.model.text import clean_text
from cdc_ld.model.vocabulary import CAP


def _key(code: str) -> str:
    return re.sub(r"[\s_-]", "", code).casefold()


def _spellings(names: Iterable[str]) -> dict[str, str]:
    return {_key(name): name for name in names}


_DEFINITIONS = MEASURES[COMPUTABLE]
_DAILY_COUNTS = _spellings(name for name, field in DAILY_FIELDS.items() if field.type == "count")
_POPULATIONS = _DAILY_COUNTS | _spellings(
    name for group in _DEFINITIONS.values() for name in group.roles
)
_GROUPS = _spellings(_DEFINITIONS)
_STRATA = {by: _spellings(strata) for by, strata in STRATA.items()}
_STRATA[BY_RACE][_key("1992-5")] = AMERICAN_INDIAN  # a misprint in the guide
_STRATIFIERS = _spellings(_STRATA)


def daily_values(report: Json) -> tuple[dict[str, Value], list[str]]:
    """Return the daily record's values in a report of CDC's measure, and the unused codes.

    A code is unused if a daily record has no field for it.
    """
    found: dict[str, Value] = {}
    unused = []
    put = partial(_put, found)
    for group in _members(report, "group"):
        populations = _members(group, "population")
        names = [_known_code(population, _DAILY_COUNTS) for population in populations]
        if own := _known_code(group, _DAILY_COUNTS):  # the layout of April 2020: a group per count
            if "measureScore" in group:
                put(own, _score_as_count(group, own))
            else:
                names = [name or own for name in names]
        elif not populations and _number(part(group, "measureScore"), "value", "score") is not None:
            unused.append(_label(group))
        for population, name in zip(populations, names, strict=True):
            if name:
                put(name, _count(population, name))
            elif not own and population.get("count") is not None:
                label = _label(population)
                unused.append(_label(group) if label in ROLES else label)
        unused += ["stratifier"] if objects(group, "stratifier") else []
    for each in objects(report, "extension"):
        name = text(each, "url").removeprefix(OWN_SYSTEM)
        field = DAILY_FIELDS.get(name) if name != text(each, "url") else None
        if field and field.type != "count" and (written := text(each, "valueString")):
            when = None if field.type == "text" else parse_datetime(written, name)
            put(name, when.date() if when and field.type == "date" else when or written)
    return found, unused


def masked_counts(report: Json) -> set[str]:
    """Return the names of the daily counts that a report of CDC's measure marks as masked."""
    return {
        name
        for group in _members(report, "group")
        for each in _members(group, "population")
        if _is_masked(part(each, "_count"))
        and (name := _known_code(each, _DAILY_COUNTS) or _known_code(group, _DAILY_COUNTS))
    }


def carried_days(report: Json) -> dict[str, date]:
    """Return the day of each count that a report of CDC's measure marks as carried forward."""
    return {
        name: parse_datetime(text(mark, "valueDateTime"), name).date()
        for group in _members(report, "group")
        for each in _members(group, "population")
        for mark in objects(each, "extension")
        if text(mark, "url") == CAP.figureTime and (name := _known_code(each, _DAILY_COUNTS))
    }


def _is_masked(element: Json) -> bool:
    return text(extension(element, "data-absent-reason"), "valueCode") == "masked"


def measure_groups(report: Json) -> tuple[Group, ...]:
    """Return the groups of a report of the computable measure. Codes that SANER lacks are kept."""
    groups = []
    for group in _members(report, "group"):
        code = _known_code(group, _GROUPS) or _senders_code(group, "group")
        stratifiers = (_stratifier(each, code) for each in _members(group, "stratifier"))
        kept = tuple(filter(None, stratifiers))
        groups.append(Group(code, _populations(group, code), kept, _score(group)))
    return tuple(groups)


def measure_extensions(report: Json) -> dict[str, Value]:
    """Return the values of cdc-ld's own extensions in a report of the computable measure."""
    found: dict[str, Value] = {}
    names = {OWN_SYSTEM + name: name for name in EXTENSIONS}
    for each in objects(report, "extension"):
        if not (name := names.get(text(each, "url"))):
            continue
        value: Value | None
        if name in STATED_ON.values():
            value = parse_datetime(text(each, "valueDate"), name).date()
        elif (value := _number(each, "valueInteger", name)) is None:
            raise ReportError("missing-value", name, f"the extension {name} has no valueInteger.")
        _put(found, name, value)
    return found


def _put(found: dict[str, Value], name: str, value: Value | None) -> None:
    if value is not None and found.setdefault(name, value) != value:
        message = f"{name} is given as {found[name]} and as {value}. Keep one."
        raise ReportError("multiple-values", name, message)


def _populations(holder: Json, group: str) -> tuple[Population, ...]:
    roles = _DEFINITIONS[group].roles if group in _DEFINITIONS else {}
    by_role = {_key(role): name for name, role in roles.items() if role}
    found = []
    for each in _members(holder, "population"):
        name = _known_code(each, _POPULATIONS)
        # The role identifies the population only if the element has no other code.
        coded = [text(coding, "code") for coding in objects(part(each, "code"), "coding")]
        if not name and all(code.lower() in ROLES for code in coded):
            name = _known_code(each, by_role)
        name = name or _senders_code(each, "population")
        found.append(Population(name, _count(each, name)))
    return tuple(found)


def _stratifier(stratifier: Json, group: str) -> Stratifier | None:
    strata = _members(stratifier, "stratum")
    is_masked = _is_masked(stratifier)
    if not strata and not is_masked:
        return None
    components = max((objects(each, "component") for each in strata), key=len, default=[])
    if len(components) > 1:
        # Join the names, so that a breakdown by place and age is not taken for one by place.
        code = " and ".join(_senders_code(each, "component") for each in components)
    else:
        named = [stratifier, *components]
        code = (
            next(filter(None, (_known_code(each, _STRATIFIERS) for each in named)), None)
            or _infer_stratifier(strata)
            or _senders_code(
                next((each for each in named if codes(each, "code")), {}), "stratifier"
            )
        )
    if is_masked:
        return Stratifier(code, withheld=True)
    own = (Stratum(_stratum_value(s, code), _populations(s, group), _score(s)) for s in strata)
    return Stratifier(code, tuple(own))


def _infer_stratifier(strata: list[Json]) -> str | None:
    """Return the code of the only SANER stratifier that has all these strata, or None."""
    fitting = [
        code
        for code, known in _STRATA.items()
        if strata and all(_stratum_value(stratum, code) in known.values() for stratum in strata)
    ]
    is_specific = any(_stratum_value(s, "").lower() not in ("other", "unknown") for s in strata)
    return fitting[0] if len(fitting) == 1 and is_specific else None


def stratum_code(stratifier: str, text: str) -> str:
    """Return a stratum's code in SANER's spelling, or as given if SANER has no such code."""
    return _STRATA.get(stratifier, {}).get(_key(text := clean_text(text)), text)


def _stratum_value(stratum: Json, stratifier: str) -> str:
    known = _STRATA.get(stratifier, {})
    classes = []
    for holder in objects(stratum, "component") or [stratum]:
        given = codes(holder, "value") or ["unknown"]
        classes.append(next((known[_key(c)] for c in given if _key(c) in known), given[0]))
    return ", ".join(classes)


def _members(holder: Json, name: str) -> list[Json]:
    members = objects(holder, name)
    if len(members) < len(values(holder, name)):
        raise ReportError("invalid-value", name, f"{name} must be a list of objects.")
    return members


def _known_code(holder: Json, spellings: Mapping[str, str]) -> str | None:
    """Return the element's code in SANER's spelling, or None if `spellings` has none of them."""
    names = sorted({spellings[key] for c in codes(holder, "code") if (key := _key(c)) in spellings})
    if len(names) > 1:
        raise ReportError(
            "multiple-values",
            names[0],
            f"one element is coded as {' and as '.join(names)}. Keep one.",
        )
    return names[0] if names else None


def _label(holder: Json) -> str:
    given = codes(holder, "code") or ["a count with no code"]
    return next((code for code in given if code not in ROLES), given[0])


def _senders_code(holder: Json, what: str) -> str:
    if not codes(holder, "code"):
        raise ReportError(
            "missing-value", what, f"a {what} has no code, so there is no telling what it counts."
        )
    return _label(holder)


def _count(population: Json, name: str) -> Value | None:
    if population.get("count") is None:  # it may not have fitted FHIR's integer
        return _number(extension(part(population, "_count"), "originalText"), "valueString", name)
    return _number(population, "count", name)


def _score_as_count(group: Json, name: str) -> Value | None:
    score = group["measureScore"]
    if not isinstance(score, dict):
        return _number(group, "measureScore", name)
    if comparator := text(score, "comparator"):
        raise ReportError(
            "invalid-value",
            name,
            f"{name} is a bound ({quoted(comparator)}). Give the exact count.",
        )
    return _number(score, "value", name)


def _score(holder: Json) -> Decimal | None:
    score = _number(part(holder, "measureScore"), "value", "measureScore", is_count=False)
    if isinstance(score, str):
        raise ReportError(
            "invalid-value", "measureScore", f"measureScore is {quoted(score)}, which is no number."
        )
    return None if score is None else Decimal(score)


def _number(holder: Json, key: str, name: str, is_count: bool = True) -> int | Decimal | str | None:
    """Return an element's number. An invalid value is returned too, for the shapes to reject."""
    value = holder.get(key)
    if isinstance(value, list | dict):
        raise ReportError("invalid-value", name, f"{name} is an object or a list. Give one number.")
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int | Decimal):
        number = Decimal(value)
        is_in_range = abs(number.adjusted()) < (18 if is_count or number.adjusted() > 0 else 400)
        return whole_if_possible(number) if is_in_range else f"{number:.3e}"
    if value is None or not (written := clean_text(value)):
        return None
    if not is_count:
        return written if (parsed := parse_decimal(written)) is None else parsed
    try:
        return parse_count(written)
    except ValueError as error:
        raise ReportError(
            "invalid-value", name, f"{name} is {quoted(written)}, which {error}."
        ) from None
