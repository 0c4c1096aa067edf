"""Recognises an extract, and finds its columns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import islice

from cdc_ld.formats.table.header import header_names
from cdc_ld.formats.table.mapping import header_key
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
_PASSED_OVER = frozenset(map(header_key, ("System", _ICU_CARE, _AGE)))
# No table of counts has two of these.
_MARKS = frozenset(map(header_key, (LEVEL, OCCUPIED, BLOCKED, COVID, ADMIT_DATE, _ICU_CARE, _AGE)))


@dataclass(frozen=True, slots=True)
class Columns:
    row: int
    keys: tuple[str, ...]
    indexes: Mapping[str, int]

    @property
    def unknown(self) -> list[str]:
        """By their letters, since a damaged header may have run into the row below it."""
        known = {"", *_BY_KEY, *_PASSED_OVER}
        return [column_letters(index) for index, key in enumerate(self.keys) if key not in known]


def keys_of(cells: Sequence[str]) -> tuple[str, ...]:
    return tuple(map(header_key, header_names(cells)))


def is_extract(sheet: Sheet) -> bool:
    """Also true of one that is too damaged to read, which no other reader may quote from."""
    top = {cell for _, cells in islice(sheet.rows(), HEADER_SEARCH_ROWS) for cell in cells}
    keys = {header_key(cell) for cell in top if len(cell) >= len(BLOCKED)}  # the shortest mark
    return len(keys & _MARKS) > 1


def find_columns(sheet: Sheet) -> Columns | None:
    for number, cells in islice(sheet.rows(), HEADER_SEARCH_ROWS):
        keys = keys_of(cells)
        if len(_MARKS.intersection(keys)) < 2:
            continue
        names = [_BY_KEY[key] for key in keys if key in _BY_KEY]
        if lacking := [name for name in REQUIRED if name not in names]:
            reason = f"this bed extract has no column {' or '.join(lacking)}. Add or rename it."
            raise UnreadableError(sheet.location.file, "missing-column", reason, number)
        if doubled := [name for name in names if names.count(name) > 1]:
            reason = f"there are two columns {doubled[0]}. Remove or rename one."
            raise UnreadableError(sheet.location.file, "duplicate-column", reason, number)
        return Columns(number, keys, {name: keys.index(header_key(name)) for name in names})
    return None
