"""Decides which optional facts an extract reports, and which it only seems to.

A blank cell means "no". But an export that never fills a column looks just like a hospital with no
such patient, so a column that is blank in all of a hospital's rows gives no figure.
"""

from collections.abc import Iterator, Set

from cdc_ld.formats.oregon import columns as c
from cdc_ld.formats.oregon.counting import KnownFacts
from cdc_ld.formats.oregon.rows import BedRow, CensusRows
from cdc_ld.formats.oregon.words import cell_key
from cdc_ld.kinds.census.levels import ED

_MIN_PATIENTS_FOR_ARRIVAL_CHECK = 5
_NO_ADMITTED = "the ED's admitted census has no value"
_IF_BLANK = {
    c.COVID: "no COVID-19 figures are published. If no patient has COVID-19, write Negative.",
    c.ADMIT_ORDER: f"{_NO_ADMITTED}. If no patient has an order, write False.",
    c.ADMIT_DATE: f"{_NO_ADMITTED}. Add a column {c.ADMIT_ORDER}.",
}


def filled_columns(row: BedRow) -> Iterator[str]:
    """Yield the optional columns in which a row is not blank."""
    return (name for name in _IF_BLANK if cell_key(row.get(name, "")))


def known_facts(census: CensusRows, filled: Set[str]) -> KnownFacts:
    """Return the facts that a census reports, and record a warning for each that is in doubt.

    `filled` has the optional columns that the file fills in any row of this hospital.
    """
    has_patients = any(bed.is_occupied for bed in census.beds)
    return KnownFacts(
        covid=_is_in_use(c.COVID, census, filled, has_patients),
        admit_orders=_reports_admit_orders(census, filled),
        admit_dates=c.ADMIT_DATE in census.columns,
    )


def _is_in_use(column: str, census: CensusRows, filled: Set[str], has_patients: bool) -> bool:
    if column in census.columns and column not in filled and has_patients:
        message = f"{column} is blank in every row of this hospital, so {_IF_BLANK[column]}"
        census.collector.warning(census.location, "missing-value", message, column)
        return False
    return column in census.columns


def _reports_admit_orders(census: CensusRows, filled: Set[str]) -> bool:
    """Return whether the rows show which ED patients have an admit order.

    An admit date can serve as an order, unless it seems to be the time of arrival.
    """
    patients = [bed for bed in census.beds.elements() if bed.level in ED and bed.is_occupied]
    if c.ADMIT_ORDER in census.columns:
        return _is_in_use(c.ADMIT_ORDER, census, filled, bool(patients))
    is_many = len(patients) >= _MIN_PATIENTS_FOR_ARRIVAL_CHECK
    if is_many and all(bed.has_admit_order for bed in patients):
        message = (
            f"every patient in the ED has a {c.ADMIT_DATE}, so it may be the time of arrival, and "
            f"{_IF_BLANK[c.ADMIT_DATE]}"
        )
        census.collector.warning(census.location, "missing-value", message, c.ADMIT_DATE)
        return False
    return _is_in_use(c.ADMIT_DATE, census, filled, bool(patients))
