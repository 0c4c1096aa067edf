"""The URIs by which FHIR names the schemes of hospital identifiers."""

from cdc_ld.model.fields import CAP_IRI
from cdc_ld.model.identifiers import NHSN, SCHEME_NAME

IDENTIFIER_SYSTEMS = {
    NHSN: "https://www.cdc.gov/nhsn/OrgID",
    "ccn": "http://terminology.hl7.org/NamingSystem/CCN",
    "npi": "http://hl7.org/fhir/sid/us-npi",
}
_OWN_SCHEMES = f"{CAP_IRI}id-"
_SCHEMES = {
    **{system: scheme for scheme, system in IDENTIFIER_SYSTEMS.items()},
    "urn:oid:2.16.840.1.113883.4.336": "ccn",
    "urn:oid:2.16.840.1.113883.4.6": "npi",
}


def system_of(scheme: str) -> str:
    """Return the FHIR system URI of an identifier scheme, such as `ccn`."""
    return IDENTIFIER_SYSTEMS.get(scheme, _OWN_SCHEMES + scheme)


def scheme_of(system: str) -> str | None:
    """Return the identifier scheme of a FHIR system URI, or None if cdc-ld does not know it."""
    own = system.removeprefix(_OWN_SCHEMES)
    return own if own != system and SCHEME_NAME.fullmatch(own) else _SCHEMES.get(system)
