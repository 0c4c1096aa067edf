"""`Visit`: one request to the upload page, and the pages that answer it."""

import tempfile
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from flask import Response, render_template
from werkzeug.exceptions import BadRequest

from cdc_ld.kinds.daily.terms import CDC_COUNTS
from cdc_ld.model.entry import InputFile, ReadOptions
from cdc_ld.publish.outcomes import MAX_OUTCOMES
from cdc_ld.publish.pipeline import Submitter
from cdc_ld.store.tokens import Token
from cdc_ld.web.context import state
from cdc_ld.web.uploads.callers import LABELS
from cdc_ld.web.uploads.isolation import Isolation
from cdc_ld.web.uploads.memory import Memory, TokenMemory
from cdc_ld.web.uploads.options import Given, read_options
from cdc_ld.web.uploads.pending import DamagedUploadError, PendingUpload

PUBLISHED_ALREADY = "That was published already. To send more, choose a file."


@dataclass(slots=True)
class Visit:
    """The sender, the upload that they are working on, and what the next page shows of it."""

    token: Token
    submitter: Submitter
    isolation: Isolation
    pending: PendingUpload | None
    ticket: str
    shown: dict[str, Any] = field(default_factory=dict)
    """The templates' variables so far. A page that reports an error gets them too."""

    @property
    def remembered(self) -> TokenMemory:
        """Return the store of what is remembered for the sender's token."""
        return TokenMemory(state().folder, self.token.id)

    def folder(self) -> Path:
        """Return a new, empty folder that ends with the request."""
        return Path(tempfile.mkdtemp(dir=self.isolation.scratch))

    def options(self, given: Given, memory: Memory) -> ReadOptions:
        """Return the options that read with these parameters, mappings and answers."""
        return memory.applied(read_options(given, self.token), self.isolation.scratch)

    def files(self, pending: PendingUpload) -> list[InputFile]:
        """Return decrypted copies of an upload's files. Raises a 400 error if they are lost."""
        try:
            return pending.decrypted_files(self.ticket, self.folder())
        except FileNotFoundError:
            raise BadRequest(PUBLISHED_ALREADY) from None
        except DamagedUploadError:
            self.shown["waiting"] = []
            raise BadRequest("The file was damaged while it waited. Choose it again.") from None

    def work_on(self, pending: PendingUpload, ticket: str) -> None:
        """Make this the upload that the next page is about."""
        self.pending, self.ticket = pending, ticket
        self.shown |= waiting_variables(pending, ticket)

    def page(self, name: str, status: int = 200, **variables: Any) -> Response:
        """Return a page with the variables so far, and these."""
        return page(name, status, **(self.shown | variables))


def waiting_variables(pending: PendingUpload, ticket: str) -> dict[str, Any]:
    """Return the templates' variables that let a page go on with this upload."""
    names = [file.name for file in pending.files] if pending.has_files else []
    return {"ticket": ticket, "waiting": names}


def page(name: str, status: int = 200, **variables: Any) -> Response:
    """Return one of the templates in `submit/` as a response that is never cached."""
    defaults: dict[str, Any] = {
        "error": None,
        "ticket": None,
        "typed": {},
        "waiting": [],
        "tables": [],
        "sheet_names": [],
        "questions": None,
        "max_rows": MAX_OUTCOMES,
        "fields": CDC_COUNTS,
        "labels": LABELS,
        "is_open": bool(state().tokens.active()),
    }
    response = Response(render_template(f"submit/{name}.html", **(defaults | variables)), status)
    response.cache_control.no_store = True
    return response
