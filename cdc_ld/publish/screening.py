"""The part of an upload that runs in a worker process: reading it, and a dry run."""

import tempfile
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from cdc_ld.model.summary import RefusedError, Summary
from cdc_ld.publish.outcomes import Outcome
from cdc_ld.publish.pipeline import Request, Submitter, dry_run, read_inputs
from cdc_ld.publish.spool import write_spool
from cdc_ld.publish.upload_limits import Tally
from cdc_ld.store.folder import DataFolder

# About 5,000 rows. Checking so few under the write lock delays nobody for long.
_SMALL_SPOOL_BYTES = 1 << 20


@dataclass(slots=True)
class DryRun:
    """What a dry run returned or raised, and what it passed to the request's callbacks."""

    result: Summary | RefusedError = field(default_factory=Summary)
    outcomes: list[Outcome] = field(default_factory=list)
    flagged: tuple[Sequence[Outcome], int] = ((), 0)

    def replay(self, request: Request) -> Summary:
        """Call the request's callbacks for a preview. Return the summary, or raise the refusal."""
        if request.on_flagged:
            request.on_flagged(*self.flagged)
        for outcome in self.outcomes:
            if request.on_outcome:
                request.on_outcome(outcome)
        if isinstance(self.result, RefusedError):
            raise RefusedError(self.result.summary, self.result.can_skip)
        return self.result


def without_callbacks(request: Request) -> Request:
    """Return a request that can be sent to another process."""
    return Request(
        request.inputs,
        request.options,
        Submitter(request.submitter.name, request.submitter.scope),
        request.skip_invalid,
        notes=request.notes,
        max_problems=request.max_problems,
        settings=request.settings,
    )


def screen(site: Path, request: Request, spool: Path, is_dry_run: bool) -> DryRun | None:
    """Read a request's inputs into `spool`, and return its dry run if one is wanted or needed.

    It is needed for an upload that is large or has an error. So an upload that is refused, or that
    is too costly to check, has not held the write lock for long.
    """
    folder, tally = DataFolder(site), Tally(request.max_problems)
    with tempfile.TemporaryDirectory() as scratch:
        write_spool(tally.counted(read_inputs(folder, request, Path(scratch))), spool)
    request.options.on_file("")
    if not (is_dry_run or tally.has_error or spool.stat().st_size > _SMALL_SPOOL_BYTES):
        return None
    found = DryRun()

    def on_flagged(first: Sequence[Outcome], count: int) -> None:
        found.flagged = first, count

    request = replace(request, spool=spool, on_outcome=found.outcomes.append, on_flagged=on_flagged)
    try:
        found.result = dry_run(folder, folder.current(), request)
    except RefusedError as refusal:
        found.result = refusal
    return found
