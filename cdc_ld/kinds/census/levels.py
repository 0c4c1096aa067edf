"""Oregon's levels of care, and the groups in which a bed census adds them up."""

ADULT, ADULT_ICU, PEDIATRIC, SPECIALTY = "Adult", "Adult ICU", "Pediatric", "Specialty"
ED_TOTAL = "ED Total"

_ADULT_ICU = ("Adult ICU 3 Plus", "Adult ICU 3", "Adult ICU 2", "Adult ICU 1")
NICU = ("NICU 4", "NICU 3 Plus", "NICU 3", "NICU 2", "NICU 1")
ICU_TYPES = {"AdultICU": _ADULT_ICU, "PediatricICU": ("Peds ICU",), "NeonatalICU": NICU}
"""The levels in each type of ICU, by HAVE's name for the type."""
ICU = tuple(level for levels in ICU_TYPES.values() for level in levels)
ED = ("ED Adult", "ED Peds", "ED")

# fmt: off
GROUPS = {
    ADULT: (*_ADULT_ICU, "Adult PCU", "Adult Telemetry", "Adult Med Surg", "Adult Obs"),
    ADULT_ICU: _ADULT_ICU,
    PEDIATRIC: ("Peds ICU", "Peds PCU", "Peds Telemetry", "Peds Med Surg", "Peds Obs", *NICU,
                "Nursery"),
    SPECIALTY: ("OB", "Adult Psych", "Peds Psych", "Rehab"),
    ED_TOTAL: ED,
}
# fmt: on

LEVELS = tuple(dict.fromkeys(level for levels in GROUPS.values() for level in levels))
INPATIENT = tuple(level for level in LEVELS if level not in (*ED, "Adult Obs", "Peds Obs"))
