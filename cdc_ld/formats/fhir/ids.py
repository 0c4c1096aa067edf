"""The ids of the FHIR resources that cdc-ld writes.

FHIR allows at most 64 letters, digits, hyphens and dots.
"""

import hashlib
import re

_FITS = re.compile(r"[A-Za-z0-9-]{1,34}")
_PERIOD_KEY = re.compile(r"(\d{4})-(\d\d)-(\d\d)T(\d{6})--(\d{4})-(\d\d)-(\d\d)T(\d{6})-computable")
_PERIOD_ID = re.compile(r"(\d{4})(\d\d)(\d\d)(\d{6})-(\d{4})(\d\d)(\d\d)(\d{6})")


def place_id(hospital_id: str) -> str:
    """Return the id of a hospital's Location and of its Organization.

    A hospital id that does not fit is shortened, and followed by a dot and a hash. No hospital id
    has a dot, so the result cannot be another hospital's id.
    """
    if _FITS.fullmatch(hospital_id):
        return hospital_id
    digest = hashlib.sha256(hospital_id.encode()).hexdigest()
    return f"{hospital_id[:17].replace('_', '-')}.{digest[:16]}"


def report_id(hospital_id: str, key: str) -> str:
    """Return the id of a MeasureReport: its Location's id, a dot, and the report's key.

    A key that has two times is shortened to fit.
    """
    if period := _PERIOD_KEY.fullmatch(key):
        key = period.expand(r"\1\2\3\4-\5\6\7\8")
    return f"{place_id(hospital_id)}.{key}"


def split_report_id(text: str) -> tuple[str, str]:
    """Return the Location's id and the report's key from the id of a MeasureReport."""
    place, _, key = text.rpartition(".")
    if period := _PERIOD_ID.fullmatch(key):
        key = period.expand(r"\1-\2-\3T\4--\5-\6-\7T\8-computable")
    return place, key
