"""Writes a `Matching` as the text of a mapping file."""

import textwrap
from collections.abc import Iterator, Sequence

from cdc_ld.formats.table.suggest import roles
from cdc_ld.formats.table.suggest.matching import Matching, Source
from cdc_ld.formats.table.suggest.roles import BEDS, COLUMN, DATE, ICU, MEASURE, WARD
from cdc_ld.kinds.weekly.terms import WEEK_START, WEEKLY_MEANS
from cdc_ld.model.problems import printable

_WIDTH = 100
_USUAL = (BEDS.capacity, BEDS.occupied, ICU.capacity, ICU.occupied, "numVent", "numVentUse")


def to_toml(matching: Matching, title: str = "") -> str:
    """Return the mapping that a matching describes. Its first line starts with `kind = `."""
    lines = [f"kind = {_string('weekly' if matching.weekly else 'daily')}"]
    if title:
        lines.append(f"title = {_string(title)}")
    lines += [*_settings(matching), "", "[columns]", *_identity(matching), *_counts(matching)]
    if doubts := matching.things_to_check:
        lines += ["", "# To check:"]
        for doubt in doubts:
            lines += textwrap.wrap(
                printable(doubt), _WIDTH, initial_indent="# - ", subsequent_indent="#   "
            )
    return "\n".join(lines) + "\n"


def _settings(matching: Matching) -> Iterator[str]:
    columns = matching.group(COLUMN)
    by_letter = any(name.startswith("column ") for name, role in columns.items() if role)
    # A named column finds the header under any number of titles, unless its name is a measure's.
    has_name = any(role and not name.startswith("column ") for name, role in columns.items())
    if (by_letter and (matching.across or not has_name)) or not matching.header_row:
        yield f"header_row = {matching.header_row}"
    if matching.week_ending and matching.weekly:
        yield "week_ending = true  # the date is the week's last day"
    elif matching.week_ending:
        yield "week_ending = true  # the counts are those of the Wednesday before the date"
    across = _field(matching, matching.across)
    values = _field(matching, matching.across_values)
    settings: dict[str, tuple[Sequence[str], str]] = {
        "recognise": (matching.recognise, "a table without this is another layout"),
        "id_scheme": (matching.id_scheme.split(), "who issued the hospital's id"),
        "date_from": ([matching.date_from], "where the date is"),
        "across": ([across], "what the headers hold"),
        "across_values": ([values], "what the cells under them hold"),
        "measure_column": (matching.named(MEASURE), "says which measure a row holds"),
        "value_column": (matching.named(roles.VALUE), "holds the measure's value"),
        "sum_over": (matching.named(WARD), "each hospital's rows of a day are added up"),
        "wards": (list(matching.group(WARD)), "a later file gets a warning for any other"),
        "suppressed": (matching.suppressed, "withheld values; never read as 0"),
        "missing": (matching.missing, "read as blank"),
        "ignore": (_unread(matching), "not published"),
    }
    for key, (texts, comment) in settings.items():
        if any(texts):
            yield f"{key} = {_value(texts)}  # {comment}"


def _unread(matching: Matching) -> list[str]:
    """Return the columns and measures that the mapping does not read."""
    read = {name for each in matching.sources.values() for name in each.add + each.subtract}
    items = matching.group(COLUMN) | matching.group(MEASURE)
    return [n for n, role in items.items() if (not role or role in roles.COUNTS) and n not in read]


def _identity(matching: Matching) -> Iterator[str]:
    has_hospital = matching.named(roles.ID) or matching.named(roles.HOSPITAL)
    is_wanted = {
        roles.NAME: not has_hospital,
        DATE: matching.across != DATE and not matching.date_from,
    }
    for role in (*roles.DETAILS, DATE):
        if names := matching.named(role):
            yield f"{_field(matching, role)} = {_string(names[0])}"
        elif is_wanted.get(role):
            yield f'# {_field(matching, role)} = ""  # {roles.ROLE_CHOICES[COLUMN][role]}'


def _counts(matching: Matching) -> Iterator[str]:
    sources, filters = matching.sources, matching.ward_filters
    wards = matching.group(WARD)
    left_out = [name for name, role in wards.items() if role in ("", roles.ICU_PART)]
    for name, label in roles.COUNT_FIELDS.items():
        field = _field(matching, name)
        if name in filters:
            beds = sources[BEDS.capacity if name == ICU.capacity else BEDS.occupied]
            yield f"{field} = {_source(beds, _where(matching, 'is', filters[name]))}  # {label}"
        elif name in sources and name in (ICU.capacity, ICU.occupied):
            where = _where(matching, "is_not", [ward for ward, role in wards.items() if not role])
            yield f"{field} = {_source(sources[name], where)}  # {label}"
        elif name in sources and not (wards and len(left_out) == len(wards)):
            where = _where(matching, "is_not", left_out)
            yield f"{field} = {_source(sources[name], where)}  # {label}"
        elif name in _USUAL and not matching.across_values:
            yield f'# {field} = ""  # {label}'


def _where(matching: Matching, test: str, wards: Sequence[str]) -> str:
    if not wards:
        return ""
    return f"where = {{ column = {_string(matching.named(WARD)[0])}, {test} = {_value(wards)} }}"


def _source(source: Source, where: str) -> str:
    if len(source.add) == 1 and not source.subtract:
        name = _string(source.add[0])
        return f"{{ column = {name}, {where} }}" if where else name
    subtract = f"subtract = {_list(source.subtract)}" if source.subtract else ""
    return f"{{ {', '.join(filter(None, (f'add = {_list(source.add)}', subtract, where)))} }}"


def _field(matching: Matching, role: str) -> str:
    """Return the field that a role fills in this kind of mapping."""
    if matching.weekly and role == DATE:
        return WEEK_START.name
    return WEEKLY_MEANS[role].name if matching.weekly and role in WEEKLY_MEANS else role


def _value(texts: Sequence[str]) -> str:
    return _string(texts[0]) if len(texts) == 1 else _list(texts)


def _list(texts: Sequence[str]) -> str:
    strings = [_string(text) for text in texts]
    if len(line := ", ".join(strings)) <= _WIDTH - 30:
        return f"[{line}]"
    return "[\n" + "".join(f"    {string},\n" for string in strings) + "]"


def _string(text: str) -> str:
    """Return a TOML string. Anything that is not safe to print on a terminal is escaped."""

    def escaped(character: str) -> str:
        if character in '"\\':
            return "\\" + character
        if "\ud800" <= character <= "\udfff":  # TOML has no way to write half a character
            return " "
        return character if character.isprintable() else f"\\U{ord(character):08X}"

    return f'"{"".join(map(escaped, text))}"'
