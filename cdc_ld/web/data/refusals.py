"""Finds the submissions that refused rows. The site keeps their number, but not the rows."""

from dataclasses import dataclass

from cdc_ld.rdf.submissions import submission_number
from cdc_ld.store.source import Source, values
from cdc_ld.web.context import per_snapshot

_REFUSING = "?submission cap:refused ?rows FILTER(?rows > 0)"
# The IRIs differ only in their numbers, and a longer number is a greater one.
_LATEST = f"""SELECT ?submission ?rows {{ {_REFUSING} }}
ORDER BY DESC(STRLEN(STR(?submission))) DESC(STR(?submission)) LIMIT 1"""
_COUNT = f"SELECT (COUNT(*) AS ?submissions) {{ {_REFUSING} }}"


@dataclass(frozen=True, slots=True)
class Refusal:
    """The latest submission that refused rows."""

    number: int
    rows: int
    earlier: int
    """How many earlier submissions also refused rows."""


@per_snapshot
def latest_refusal(source: Source) -> Refusal | None:
    """Return the latest submission that refused rows, or None if none did."""
    for row in values(source, _LATEST):
        total = values(source, _COUNT)[0]["submissions"]
        return Refusal(submission_number(row["submission"]), row["rows"], total - 1)
    return None
