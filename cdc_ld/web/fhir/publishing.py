"""What the FHIR requests that publish share: receiving a body, and calling the pipeline."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from werkzeug.exceptions import RequestEntityTooLarge, UnprocessableEntity

from cdc_ld.formats.fhir.writer import Json
from cdc_ld.model.advice import Caller
from cdc_ld.model.entry import ReadOptions
from cdc_ld.model.summary import Summary
from cdc_ld.publish.inputs import Input
from cdc_ld.publish.outcomes import Outcome
from cdc_ld.publish.pipeline import Request, Submitter
from cdc_ld.store.tokens import Token
from cdc_ld.web.context import context
from cdc_ld.web.fhir.exchange import issue, outcome, problem_issues
from cdc_ld.web.http import auth
from cdc_ld.web.uploads import request as uploads
from cdc_ld.web.uploads.isolation import Isolation


@contextmanager
def receiving(caller: Caller) -> Iterator[tuple[Token, Submitter, Isolation]]:
    """Check the token and limit the body's size. Yield the token, submitter and isolation."""
    token = auth.bearer_token()
    uploads.limit_body()
    with auth.uploading(token, caller) as (submitter, isolation):
        try:
            yield token, submitter, isolation
        except RequestEntityTooLarge:
            raise uploads.too_large() from None


def publish_input(
    given: Input,
    options: ReadOptions,
    submitter: Submitter,
    isolation: Isolation,
    check: Callable[[Outcome], None] = lambda outcome: None,
) -> tuple[Summary, list[str]]:
    """Publish an input, and return the summary and the IRIs of all its reports.

    `check` is called with each report's outcome while the write lock is held. It may raise to
    cancel the whole submission.
    """
    iris: dict[str, None] = {}

    def on_accepted(result: Outcome) -> None:
        assert result.iri is not None
        check(result)
        iris[result.iri] = None

    asked = Request([given], options, submitter, on_accepted=on_accepted, wait=auth.WAIT_SECONDS)
    summary = isolation.publish(asked)
    context().forget_data()
    if not iris:
        notes = " ".join(map(str, summary.problems))
        raise UnprocessableEntity(f"The body holds no report to publish. {notes}".strip())
    return summary, list(iris)


def summary_outcome(summary: Summary) -> Json:
    """Return an OperationOutcome with a submission's counts and warnings."""
    counts = issue("information", "informational", str(summary))
    return outcome([counts, *problem_issues(summary.problems)])
