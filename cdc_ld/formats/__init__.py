"""File formats: bytes to reports and back. Nothing here knows the store or the web."""
