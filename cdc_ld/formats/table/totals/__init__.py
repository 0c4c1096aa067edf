"""Tells the rows that are totals from those of hospitals and wards."""
