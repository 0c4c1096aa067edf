"""Recognizes reports of US SAFR, the guide that follows SANER, so that they are refused by name.

Such a report has the type "individual" although it is about a hospital, and would otherwise be
taken for patient data.
"""

import re

from cdc_ld.formats.fhir.elements import Json, part, text, texts

REFUSAL = (
    "this is a report of US SAFR (Situational Awareness Framework for Reporting), whose measures "
    "cdc-ld does not read. Send the counts as a table, or as a SANER report."
)

# The guide's URLs have had the paths us/safr, us-safr and us/us-safr at HL7, and safr/ig at CDC.
_GUIDE = re.compile(r"(?<![a-z])(us)?safr(?![a-z])")
_BARE_NAME = re.compile(r"(measure/)?(safr)?(bedcapacity|hrd)measure[a-z]*")
_SANER_NAME = re.compile("cdcpatientimpact|sanercdc")


def is_safr_measure(canonical: str) -> bool:
    """Return whether a measure's URL or id, with or without a version, is one of US SAFR's."""
    url = canonical.partition("|")[0].lower()
    return bool(_GUIDE.search(url) or _BARE_NAME.fullmatch(url))


def is_safr_report(resource: Json) -> bool:
    """Return whether a resource is a MeasureReport with a measure or a profile of US SAFR."""
    measure = text(resource, "measure")
    if resource["resourceType"] != "MeasureReport" or _SANER_NAME.search(measure.lower()):
        return False
    profiles = texts(part(resource, "meta"), "profile")
    return is_safr_measure(measure) or any(_GUIDE.search(url.lower()) for url in profiles)
