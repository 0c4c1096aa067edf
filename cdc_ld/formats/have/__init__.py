"""EDXL-HAVE: hospital status in XML."""
