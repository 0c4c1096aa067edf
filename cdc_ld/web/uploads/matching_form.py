"""The form for matching columns: the choices that it starts from, and those that it posts."""

import hashlib
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from werkzeug.datastructures import MultiDict

from cdc_ld.formats.table.sheet import Sheet
from cdc_ld.formats.table.suggest import Matching, guess, refresh, roles
from cdc_ld.model.entry import ReadOptions
from cdc_ld.model.errors import CdcLdError
from cdc_ld.web.uploads.form_fields import lines

PERIODS = {
    "day": "One day's counts",
    "week": "Averages over the week that starts on its date",
    "wednesday": "Wednesday's counts, dated by the Saturday after",
}
_MAX_CODES = 50


def field_name(key: str) -> str:
    """Return the name of an item's select. A key is users' text, which a browser may alter."""
    return "role-" + hashlib.sha256(key.encode(errors="replace")).hexdigest()[:16]


def period(matching: Matching) -> str:
    """Return the key in `PERIODS` of what a row's figures describe."""
    return "week" if matching.weekly else "wednesday" if matching.week_ending else "day"


def guessed(sheets: Sequence[Sheet], index: int | None, options: ReadOptions) -> Matching | None:
    """Return the guess for one sheet, or for the likeliest. With None, nothing may be shown."""
    best = guess(sheets, options)
    if best is None or index in (None, best.sheet):
        return best
    own = guess([sheets[index]], options)
    return own and replace(own, sheet=index)


def restored(
    sheets: Sequence[Sheet], stored: Matching, start: Matching, options: ReadOptions
) -> Matching:
    """Return remembered choices for this file, whose header may be in another row or sheet."""
    found = [start]
    for row in dict.fromkeys((start.header_row, stored.header_row)):
        with suppress(CdcLdError):
            moved = replace(stored, sheet=start.sheet, header_row=row)
            found.insert(0, replace(refresh(sheets, moved, options), doubts={}, notes=()))
    return max(found, key=lambda matching: len(matching.roles.keys() & stored.roles.keys()))


def posted(
    sheets: Sequence[Sheet], start: Matching, form: MultiDict[str, str], options: ReadOptions
) -> Matching:
    """Return the choices in a posted form. Raises CdcLdError for one that the form does not offer.

    An item that the form did not have, because the shape has changed, gets a guessed role.
    """
    matching = replace(start, **_settings(form, start))
    # The columns' roles decide which measures and wards there are, so those come a round later.
    for _ in range(2):
        matching = kept(refresh(sheets, matching, options), form)
    return refresh(sheets, matching, options)


def is_all_posted(matching: Matching, form: MultiDict[str, str]) -> bool:
    """Return whether the form gave every item its role, so that none is a mere guess."""
    return all(form.get(field_name(key)) == role for key, role in matching.roles.items())


def kept(matching: Matching, form: MultiDict[str, str]) -> Matching:
    """Return the matching with the roles that the form gives its items, if they are choices."""
    chosen = dict(matching.roles)
    for key in chosen:
        if (role := form.get(field_name(key))) in roles.ROLE_CHOICES[key.partition(":")[0]]:
            chosen[key] = str(role)
    return replace(matching, roles=chosen)


def _settings(form: MultiDict[str, str], start: Matching) -> dict[str, Any]:
    given: dict[str, Any] = {
        name: form.get(name, getattr(start, name))
        for name in ("across", "across_values", "date_from", "id_scheme")
    }
    for name in ("header_row", "header_rows"):
        given[name] = form.get(name, 0, type=int) if name in form else getattr(start, name)
    if not 1 <= given["header_rows"] <= given["header_row"]:
        raise CdcLdError("The header must be in the table: give the number of its last row.")
    for name in (name for name in ("suppressed", "missing") if name in form):
        given[name] = tuple(lines(form, name))
        if len(given[name]) > _MAX_CODES:
            raise CdcLdError(f"There may be up to {_MAX_CODES} codes for {name} values.")
    if (chosen := form.get("period", period(start))) not in PERIODS:
        raise CdcLdError("What a row holds is not one of the choices.")
    return given | {"weekly": chosen == "week", "week_ending": chosen == "wednesday"}
