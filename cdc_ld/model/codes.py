"""The code of every problem that cdc-ld reports. `docs/problems.md` says what each means.

Programs test for these codes, so a released code is never renamed or given another meaning.
"""

from typing import Literal

ProblemCode = Literal[
    # Files
    "unknown-format",
    "unsupported-content",
    "damaged-file",
    "invalid-syntax",
    "wrong-encoding",
    "encoding-assumed",
    "too-large",
    "no-data",
    "patient-data",
    "skipped-file",
    "partial-download",
    "not-published",
    # Tables
    "unknown-layout",
    "missing-header",
    "misplaced-header",
    "missing-column",
    "duplicate-column",
    "header-assumed",
    "unknown-column",
    "unknown-ward",
    "ragged-row",
    "skipped-sheet",
    "skipped-row",
    "possible-total",
    # Dates and times
    "date-order-conflict",
    "date-order-assumed",
    "date-assumed",
    "time-assumed",
    "future-date",
    # Values
    "missing-value",
    "invalid-value",
    "multiple-values",
    "out-of-range",
    "exceeds-capacity",
    "totals-differ",
    "rule-violation",
    "unusual-figure",
    # Hospitals
    "unknown-hospital",
    "invalid-hospital-id",
    "hospital-id-assumed",
    "not-a-hospital",
    "hospital-mismatch",
    "hospital-details-differ",
    "unmatched-directory-rows",
    # Reports
    "conflicting-reports",
    "superseded-report",
    "dropped-figures",
    "not-derived",
    "unknown-measure",
    "not-actual",
    # Bed extracts
    "duplicate-bed",
    "inactive-bed-occupied",
    "incomplete-census",
    "staffing-mismatch",
    # Stored data
    "stale-flag",
    "small-cell",
    "damaged-store",
    "damaged-tables",
    "damaged-release",
]
