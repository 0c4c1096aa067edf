"""How the advice in a problem names an option, for each way of submitting over the web."""

from collections.abc import Iterable

from cdc_ld.model.advice import Caller, OptionValue
from cdc_ld.web.context import state
from cdc_ld.web.uploads.options import OPTIONS

LABELS = {
    "hospital": "Hospital id",
    "date-order": "In the file, 5/6/2020 is",
    "date": "Date of the file",
    "sheet": "Sheets to read",
    "merge": "Add these figures to the day's record",
    "rules": "A record that breaks a CDC rule is",
    "total": "It is a total",
    "not-total": "It is a hospital",
    "mapping": "Change the columns",
}
"""The words on the control of each option that the form has."""

_CONTROLS = {"merge": "box", "total": "answer", "not-total": "answer", "mapping": "button"}


def _parameter(name: str, value: OptionValue) -> str:
    if value is None:
        return f"the parameter {name}"
    return f"the parameter {name}={'true' if value is True else value}"


def _form_control(name: str, value: OptionValue) -> str:
    return f'the {_CONTROLS.get(name, "field")} "{LABELS[name]}"'


def _offered(names: Iterable[str]) -> dict[str, str]:
    """Return the options without `rules`, unless the site lets a sender choose them."""
    can_choose = state().settings.rules != "cdc"
    return {name: name for name in names if name != "rules" or can_choose}


def api() -> Caller:
    """Return the caller of `POST /submissions`."""
    return Caller(_parameter, _offered(OPTIONS))


def form() -> Caller:
    """Return the caller who uses the upload page."""
    return Caller(_form_control, _offered(LABELS))


FHIR_CREATE = Caller(_parameter, {"hospital": "hospital"})
FHIR_TABLE = Caller(_parameter, {"hospital": "subject"})
