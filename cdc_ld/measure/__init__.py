"""Computes SANER's measure from patient records. Only counts leave this package."""
