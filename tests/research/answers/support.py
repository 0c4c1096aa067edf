"""Grouping, and SPARQL's decimal arithmetic."""

from collections import defaultdict
from datetime import date
from fractions import Fraction
from math import trunc


def grouped(items, key):
    """Pairs of a key and its items, in the order of the keys."""
    groups = defaultdict(list)
    for item in items:
        groups[key(item)].append(item)
    return sorted(groups.items())


def by_day(records):
    return grouped(records, lambda record: record.day)


def by_id(records):
    return grouped(records, lambda record: record.id)


def between(records, first, last):
    """The records from the first day to the last, inclusive."""
    first, last = date.fromisoformat(first), date.fromisoformat(last)
    return [record for record in records if first <= record.day <= last]


def on(records, day):
    return between(records, day, day)


def quotient(dividend, divisor):
    """An xsd:decimal quotient, which is truncated toward zero at 18 places."""
    return Fraction(trunc(Fraction(dividend * 10**18, divisor)), 10**18)


def mean(numbers):
    return quotient(sum(numbers), len(numbers))
