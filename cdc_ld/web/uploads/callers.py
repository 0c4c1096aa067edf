"""How the advice in a problem names an option, for each way of submitting over the web."""

from cdc_ld.model.advice import Caller, OptionValue
from cdc_ld.web.uploads.request import OPTIONS


def _parameter(name: str, value: OptionValue) -> str:
    return f"the parameter {name}" if value is None else f"the parameter {name}={value}"


def _form_field(label: str, value: OptionValue) -> str:
    return f'the field "{label}"'


API = Caller(_parameter, {name: name for name in OPTIONS})
FHIR_CREATE = Caller(_parameter, {"hospital": "hospital"})
FHIR_TABLE = Caller(_parameter, {"hospital": "subject"})
FORM = Caller(_form_field, {"hospital": "Hospital id", "date-order": "In the file, 5/6/2020 is"})
