"""Gives each code system, and each code in it, one spelling.

>>> normalized("urn:oid:2.16.840.1.113883.6.90", "u07.1")
('http://hl7.org/fhir/sid/icd-10-cm', 'U071')
"""

import re
from functools import lru_cache

from cdc_ld.kinds.measure.codes import DISPOSITION_SYSTEM, LOCATION_TYPE_SYSTEM

Code = tuple[str, str]
"""A code system's URI, and a code of it."""

NUBC_DISPOSITIONS = "https://www.nubc.org/CodeSystem/PatDischargeStatus"
_ICD_10_CM = "http://hl7.org/fhir/sid/icd-10-cm"
_HL7 = "terminology.hl7.org/CodeSystem"
_OID = "2.16.840.1.113883"

_SPELLINGS = {
    "http://loinc.org": (f"{_OID}.6.1", "LOINC", "LN"),
    "http://snomed.info/sct": (f"{_OID}.6.96", "snomed.info", "SNOMED", "SNOMED-CT", "SCT"),
    # The listed codes mean the same in WHO's ICD-10, which many systems name for the US edition.
    _ICD_10_CM: (f"{_OID}.6.90", "ICD-10-CM", f"{_OID}.6.3", "hl7.org/fhir/sid/icd-10", "ICD-10"),
    "http://www.cms.gov/Medicare/Coding/ICD10": (
        f"{_OID}.6.4",
        "hl7.org/fhir/sid/icd-10-pcs",
        "icd10data.com/icd10pcs",
        "ICD-10-PCS",
    ),
    "http://www.ama-assn.org/go/cpt": (f"{_OID}.6.12", "CPT", "CPT-4"),
    "https://www.cdc.gov/nhsn/cdaportal/terminology/codesystem/hsloc.html": (
        f"{_OID}.6.259",
        f"{_HL7}/hsloc",
        "HSLOC",
    ),
    LOCATION_TYPE_SYSTEM: (f"{_OID}.5.111", "hl7.org/fhir/v3/RoleCode"),
    f"http://{_HL7}/v3-ObservationInterpretation": (
        f"{_OID}.5.83",
        "hl7.org/fhir/v3/ObservationInterpretation",
        f"{_HL7}/v2-0078",
        "hl7.org/fhir/v2/0078",
    ),
    DISPOSITION_SYSTEM: ("hl7.org/fhir/discharge-disposition",),
    # HL7's table 0112 has the same numbers as the billing form.
    NUBC_DISPOSITIONS: (
        f"{_OID}.6.301.5",
        "nubc.org/patient-discharge",
        f"{_OID}.12.112",
        f"{_HL7}/v2-0112",
    ),
}
"""The other spellings of each system that a built-in value set uses."""

_DECORATION = re.compile(r"^(https?://(www\.)?|urn:oid:)|\|.*|(?<=snomed\.info/sct)/.*|/$|[-_\s]")


def _key(system: str) -> str:
    """Return a system without its scheme, version, edition, hyphens and letter case."""
    return _DECORATION.sub("", system.strip().lower())


_SYSTEMS = {_key(each): uri for uri, others in _SPELLINGS.items() for each in (uri, *others)}


@lru_cache(maxsize=8192)
def normalized(system: str, code: str) -> Code:
    """Return a code in the spelling in which it is compared. An unknown system is left as it is."""
    if not (uri := _SYSTEMS.get(_key(system))):
        return system, code
    return uri, bare(code) if uri == _ICD_10_CM else code.strip().upper()


def bare(code: str) -> str:
    """Return a code in capitals and with no dot, as it is compared when its system is unknown."""
    return code.strip().upper().replace(".", "")
