"""SANER's computable measure, from patient records. Only counts leave this package."""
