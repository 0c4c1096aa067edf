"""Withholds the demographic breakdowns from which a reader could work out a few patients.

`tallies` does the arithmetic, `public_counts` says what one report shows, `leaks` and `events` look
for small cells in that, and `withholding` decides what to publish.
"""
