"""The errors whose text is written for the user."""

from cdc_ld.model.codes import ProblemCode


class CdcLdError(Exception):
    """An operation failed. The message says where, why and what to do."""


class StoreError(CdcLdError):
    """The stored data could not be read or written."""


class NotFoundError(CdcLdError):
    """The site has no such hospital, report, release or token."""

    @classmethod
    def hospital(cls, text: str) -> "NotFoundError":
        """Return the error for an unknown hospital id."""
        return cls(f"The site has no hospital {text!r}. `cdc-ld hospital list` shows the ids.")


class UnreadableError(CdcLdError):
    """A whole input file cannot be read, so no row of it can be trusted."""

    def __init__(self, file: str, code: ProblemCode, reason: str, row: int | None = None) -> None:
        super().__init__(f"{file} row {row}: {reason}" if row else f"{file}: {reason}")
        self.file = file
        self.code = code
        self.reason = reason
        self.row = row


class ForbiddenError(CdcLdError):
    """The submitter may not change this hospital."""


class ConflictError(CdcLdError):
    """A change is refused because of what the site holds now, and nothing was changed."""


class BusyError(CdcLdError):
    """A lock or a limited resource was held by others for longer than the caller would wait."""
