"""The reader of Oregon's master bed extract, which has one row for each bed.

Its rows describe patients, so only counts may leave this package.
"""
