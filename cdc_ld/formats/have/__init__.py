"""The reader and writer of EDXL-HAVE, the OASIS standard for hospital status in XML."""
