"""The FHIR R4 format, as HL7's SANER guide uses it."""
