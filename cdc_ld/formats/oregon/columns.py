"""Recognizes a bed extract by its header, and finds its columns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import islice

from cdc_ld.formats.table.names import header_key, header_names
from cdc_ld.formats.table.sheet import HEADER_SEARCH_ROWS, Sheet, column_letters
from cdc_ld.model.errors import UnreadableError

TIME, FACILITY, FACILITY_ID = "TimeStamp", "Facility", "FacilityID"
UNIT, ROOM, BED, BED_TYPE, LEVEL = "Unit", "Room", "Bed", "BedType", "LevelofCareGroup"
ACTIVE, OCCUPIED, BLOCKED = "isActive", "isOccupied", "isBlocked"
COVID, ADMIT_DATE, ADMIT_ORDER = "PatientCOVIDStatus", "PatientAdmitDate", "hasAdmitOrder"
_ICU_CARE, _AGE = "isPatientLevelCareICU", "patientAge"

REQUIRED = (TIME, BED_TYPE, LEVEL, ACTIVE, OCCUPIED, BLOCKED)
_READ = (*REQUIRED, FACILITY, FACILITY_ID, UNIT, ROOM, BED, COVID, ADMIT_DATE, ADMIT_ORDER)
_BY_KEY = {header_key(name): name for name in _READ}
_IGNORED = frozenset(map(header_key, ("System", _ICU_CARE, _AGE)))
# Two of these headers identify an extract: no table of counts has more than one.
_SIGNATURE_KEYS = frozenset(
    map(header_key, (LEVEL, OCCUPIED, BLOCKED, COVID, ADMIT_DATE, _ICU_CARE, _AGE))
)


@dataclass(frozen=True, slots=True)
class Columns:
    """The header of an extract: its row number, and the position of each column."""

    row: int
    keys: tuple[str, ...]
    """The `header_key` of every header, in order."""
    indexes: Mapping[str, int]
    """The index of each column that cdc-ld reads, by its standard name."""

    @property
    def unknown(self) -> list[str]:
        """Return the letters of the unknown columns.

        Messages give letters and not names, because a damaged header may contain cells of the
        patient's row below it.
        """
        known = {"", *_BY_KEY, *_IGNORED}
        return [column_letters(index) for index, key in enumerate(self.keys) if key not in known]


def header_keys(cells: Sequence[str]) -> tuple[str, ...]:
    """Return the `header_key` of each cell in a row."""
    return tuple(map(header_key, header_names(cells)))


def is_extract(sheet: Sheet) -> bool:
    """Return whether a sheet looks like a bed extract.

    This is also true of an extract that is too damaged to read, so that no other reader quotes its
    rows.
    """
    top = {cell for _, cells in islice(sheet.rows(), HEADER_SEARCH_ROWS) for cell in cells}
    # BLOCKED is the shortest of the signature headers.
    keys = {header_key(cell) for cell in top if len(cell) >= len(BLOCKED)}
    return len(keys & _SIGNATURE_KEYS) > 1


def find_columns(sheet: Sheet) -> Columns | None:
    """Return a sheet's extract header, or None if it has none.

    Raise `UnreadableError` if a required column is missing, or a known column appears twice.
    """
    for number, cells in islice(sheet.rows(), HEADER_SEARCH_ROWS):
        keys = header_keys(cells)
        if len(_SIGNATURE_KEYS.intersection(keys)) < 2:
            continue
        names = [_BY_KEY[key] for key in keys if key in _BY_KEY]
        if missing := [name for name in REQUIRED if name not in names]:
            reason = f"this bed extract has no column {' or '.join(missing)}. Add or rename it."
            raise UnreadableError(sheet.location.file, "missing-column", reason, number)
        if duplicates := [name for name in names if names.count(name) > 1]:
            reason = f"there are two columns {duplicates[0]}. Remove or rename one."
            raise UnreadableError(sheet.location.file, "duplicate-column", reason, number)
        return Columns(number, keys, {name: keys.index(header_key(name)) for name in names})
    return None
