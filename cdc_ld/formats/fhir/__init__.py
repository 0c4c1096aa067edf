"""FHIR R4, as the SANER guide uses it."""
