"""Stops the measure when a source says that results are missing, unless the user allows that."""

from cdc_ld.formats.fhir.elements import Json, labels, objects, text
from cdc_ld.model.advice import option
from cdc_ld.model.errors import CdcLdError

# fmt: off
_MISSING = {
    "suppressed", "incomplete", "too-costly", "too-long", "timeout", "throttled", "transient",
    "exception", "lock-error", "no-store", "security", "forbidden", "login", "expired",
}
"""The types of issue that mean that results were left out, whatever their severity."""
# fmt: on
_CUT = {"SUBSETTED", "REDACTED"}


class Completeness:
    """Collects what the sources say about their own gaps. No message quotes a source's text."""

    def __init__(self, allows_missing: bool = False) -> None:
        self._allows_missing = allows_missing
        self._notes: dict[str, None] = {}
        self.has_outcomes = False
        """Whether an OperationOutcome was read."""

    @property
    def notes(self) -> list[str]:
        """Return the warnings, each once."""
        return list(self._notes)

    def warn(self, note: str) -> None:
        """Add a warning, given without its full stop."""
        self._notes[f"{note}."] = None

    def lacks(self, fault: str) -> None:
        """Raise CdcLdError because results are missing, or warn if that is allowed."""
        fault += ". Results are missing, so the counts may be too low"
        if not self._allows_missing:
            raise CdcLdError(f"{fault}. To go on anyway, give {option('allow-incomplete', True)}.")
        self.warn(fault)

    def check(self, resource: Json, source: str) -> None:
        """Act on an OperationOutcome, or on a resource that is labelled as cut short."""
        if resource["resourceType"] == "OperationOutcome":
            self.has_outcomes = True
            for issue in objects(resource, "issue"):
                self._check_issue(text(issue, "severity").lower(), text(issue, "code"), source)
        elif "meta" in resource:
            for label in sorted(labels(resource) & _CUT):
                self.lacks(f"{source} has resources that are labelled {label}")

    def _check_issue(self, severity: str, code: str, source: str) -> None:
        if code in _MISSING:
            self.lacks(f"{source} reported `{code}` in an OperationOutcome")
        elif severity == "warning":
            self.warn(f"{source} gave a warning in an OperationOutcome. Check that it is harmless")
        elif severity not in ("information", "success"):
            self.lacks(f"{source} reported an error in an OperationOutcome")
