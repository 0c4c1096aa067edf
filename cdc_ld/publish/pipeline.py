"""Publishes files and reports, or checks them: read, map, validate, and commit all or nothing."""

import re
import tempfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path

from cdc_ld.files import replacing, sha256_of
from cdc_ld.formats.registry import read_files
from cdc_ld.formats.unpacking import as_regular_file
from cdc_ld.model.advice import option
from cdc_ld.model.entry import Entry, InputFile, ReadOptions, Rules
from cdc_ld.model.errors import CdcLdError, UnreadableError
from cdc_ld.model.identifiers import Identifier
from cdc_ld.model.problems import Problem, SourceLocation, counted
from cdc_ld.model.summary import RefusedError, Summary
from cdc_ld.publish.entry_mapper import ContestedError, EntryMapper
from cdc_ld.publish.inputs import Input, InputReports
from cdc_ld.publish.outcomes import Outcome, Outcomes
from cdc_ld.publish.reconcile import Reconciler
from cdc_ld.publish.rejects import Rejects
from cdc_ld.publish.source_files import SourceFiles
from cdc_ld.publish.spool import Item, read_spool
from cdc_ld.publish.upload_limits import check_problems
from cdc_ld.publish.validate import BatchValidator
from cdc_ld.settings import Settings, load_settings
from cdc_ld.store.change import Change
from cdc_ld.store.folder import DataFolder
from cdc_ld.store.snapshot import Snapshot
from cdc_ld.validation.engine import load_shapes, merged_report


def _do_nothing(*_: object) -> None:
    """Do nothing. Unlike a lambda, this default callback can be sent to another process."""


@dataclass(frozen=True, slots=True)
class Submitter:
    """Who makes a submission, and which hospitals they may change."""

    name: str
    """The name that is published with each submission."""
    scope: frozenset[Identifier] | None = None
    """The hospitals that the submitter may change; None for all."""
    check_authorized: Callable[[], None] = _do_nothing
    """Called just before the commit. It raises if the submitter is no longer authorized."""


@dataclass(frozen=True, slots=True)
class Request:
    """One submission: its inputs, how to read them, and what to do about errors."""

    inputs: Sequence[Input]
    options: ReadOptions
    submitter: Submitter
    skip_invalid: bool = False
    rejects: Path | None = None
    shacl_report: Path | None = None
    notes: Sequence[Problem] = ()
    """Problems that were found before reading, such as a skipped file in a folder."""
    on_outcome: Callable[[Outcome], None] | None = None
    """Called with each of the first `MAX_OUTCOMES` outcomes of each status."""
    wait: float | None = None
    """Seconds to wait for another writer."""
    on_flagged: Callable[[Sequence[Outcome], int], None] | None = None
    """Called with the first `MAX_OUTCOMES` records that get a flag, and the number of them all."""
    on_accepted: Callable[[Outcome], None] = _do_nothing
    """Called before the commit with every accepted report, and again if the input is read twice.

    It may raise to cancel the whole submission.
    """
    spool: Path | None = None
    """A file with everything that the inputs hold, if they have been read already."""
    max_problems: int | None = None
    """The number of errors and warnings above which the submission is refused."""
    settings: Settings | None = None
    """The site's settings. By default, they are loaded from its folder."""

    @property
    def files(self) -> list[InputFile]:
        """Return the inputs that are files."""
        return [each for each in self.inputs if isinstance(each, InputFile)]

    @property
    def reports(self) -> list[InputReports]:
        """Return the inputs that are in memory."""
        return [each for each in self.inputs if isinstance(each, InputReports)]


def publish(folder: DataFolder, request: Request) -> Summary:
    """Publish a submission under the write lock, and return its summary.

    Raises RefusedError, and publishes nothing, if there is an error that cannot be skipped.
    """
    progress = request.options.progress
    with folder.writing(request.wait, lambda: progress("Waiting for another import", 0, None)):
        # A separate function, so that the old snapshot is released before the lock's clean-up.
        return _publish(folder, request)


def _publish(folder: DataFolder, request: Request) -> Summary:
    with _prepare(folder, folder.current(), request, is_dry_run=False) as prepared:
        summary = _summary_or_raise(prepared, request)
        if prepared.change.is_empty:
            return summary
        files = [(_public_name(file), sha256_of(file.path)) for file in prepared.files]
        files += [(each.name, each.sha256) for each in request.reports]
        request.submitter.check_authorized()
        number = prepared.change.commit(
            *("import", request.submitter.name, summary.as_json(), files),
            progress=request.options.progress,
            rules=request.options.rules,
        )
        return replace(summary, submission=number)


def dry_run(folder: DataFolder, snapshot: Snapshot, request: Request) -> Summary:
    """Return or raise what `publish` would, without locking or writing to the data folder."""
    with _prepare(folder, snapshot, request, is_dry_run=True) as prepared:
        return _summary_or_raise(prepared, request)


def validate(folder: DataFolder, snapshot: Snapshot, request: Request) -> Summary:
    """Return a summary of every problem, and of what the valid rows would change."""
    with _prepare(folder, snapshot, request, is_dry_run=True) as prepared:
        return prepared.summary


@dataclass(frozen=True, slots=True)
class _PreparedSubmission:
    """A submission that has been read, validated and reconciled, but not committed."""

    summary: Summary
    change: Change
    files: list[InputFile]
    is_fatal: bool
    """Whether a whole file is unreadable. Skipping it would lose an unknown number of rows."""


def _summary_or_raise(prepared: _PreparedSubmission, request: Request) -> Summary:
    """Return the summary, or raise RefusedError if the errors forbid publishing."""
    summary = prepared.summary
    if prepared.is_fatal or (summary.errors and not request.skip_invalid):
        raise RefusedError(
            replace(summary, added=0, replaced=0, hospitals_added=0, hospitals_updated=0),
            can_skip=not prepared.is_fatal,
        )
    return summary


def read_inputs(folder: DataFolder, request: Request, scratch: Path) -> Iterator[Item]:
    """Yield what the request's inputs hold. This needs neither the store nor its lock."""
    _, options = _settings_and_options(folder, request)
    return _items(request, *_regular_files(request, scratch), options, scratch)


def _settings_and_options(folder: DataFolder, request: Request) -> tuple[Settings, ReadOptions]:
    settings = request.settings or load_settings(folder.path)
    options = replace(request.options, site_mappings=folder.mappings, privacy=settings.privacy)
    return settings, options


def _regular_files(
    request: Request, scratch: Path
) -> tuple[list[InputFile], list[UnreadableError]]:
    """Return the files that can be read more than once, and an error for each that is too large."""
    files, too_large = [], []
    for file in request.files:
        try:
            files.append(as_regular_file(file, request.options.limits, scratch))
        except UnreadableError as error:
            too_large.append(error)
    return files, too_large


def _items(
    request: Request,
    files: Sequence[InputFile],
    too_large: Sequence[UnreadableError],
    options: ReadOptions,
    scratch: Path,
) -> Iterator[Item]:
    if request.spool:
        return read_spool(request.spool)
    return chain(
        request.notes,
        too_large,
        read_files(files, options, scratch),
        *(_read(each, options) for each in request.reports),
    )


@contextmanager
def _prepare(
    folder: DataFolder, snapshot: Snapshot, request: Request, is_dry_run: bool
) -> Iterator[_PreparedSubmission]:
    # An input may hold rows about patients, so it is never copied or unpacked in the data folder.
    with (
        tempfile.TemporaryDirectory(prefix="cdc-ld-") as scratch,
        _prepare_in(Path(scratch), folder, snapshot, request, is_dry_run) as prepared,
    ):
        yield prepared


@contextmanager
def _prepare_in(
    scratch: Path, folder: DataFolder, snapshot: Snapshot, request: Request, is_dry_run: bool
) -> Iterator[_PreparedSubmission]:
    """Yield the prepared submission. If two entries for one report differ, read it again."""
    _refuse_overwriting_inputs(request)
    settings, options = _settings_and_options(folder, request)
    files, too_large = _regular_files(request, scratch)
    contested_iris: set[str] = set()
    while True:
        with Change(folder, snapshot, is_dry_run=is_dry_run) as change:
            items = _items(request, files, too_large, options, scratch)
            mapper = EntryMapper(snapshot, options, request.submitter.scope, contested_iris)
            with_shacl_reports = request.shacl_report is not None
            validator = BatchValidator(
                load_shapes(folder.shapes), options.rules, with_shacl_reports
            )
            try:
                summary, is_fatal = _reconcile(
                    items, mapper, validator, snapshot, change, request, settings.rules
                )
            except ContestedError as contested:
                contested_iris = contested.iris
                continue
            del mapper, validator  # they are large, and the commit needs the memory
            yield _PreparedSubmission(summary, change, files, is_fatal)
            return


def _read(reports: InputReports, options: ReadOptions) -> Iterator[Item]:
    try:
        yield from reports.read(options)
    except UnreadableError as error:
        yield error


def _reconcile(
    items: Iterable[Item],
    mapper: EntryMapper,
    validator: BatchValidator,
    snapshot: Snapshot,
    change: Change,
    request: Request,
    site_rules: Rules,
) -> tuple[Summary, bool]:
    """Return the summary of the items, and whether any input was unreadable.

    This also fills `change`, and writes the rejects file and the SHACL report if they were
    requested.
    """
    problems: list[Problem] = []
    unreadable: list[Problem] = []

    def entries() -> Iterator[Entry]:
        for item in items:
            if isinstance(item, Entry):
                yield item
            elif isinstance(item, Problem):
                problems.append(item)
            else:
                unreadable.append(SourceLocation(item.file, item.row).error(item.code, item.reason))

    with ExitStack() as stack:
        inputs = [file.path for file in request.files]
        rejects = Rejects(request.rejects, stack, inputs) if request.rejects else None

        def on_refused(entry: Entry) -> None:
            check_problems(found, request.max_problems)
            if rejects:
                rejects.add(entry)

        outcomes = Outcomes(request.on_accepted, on_refused, request.options, site_rules)
        found = outcomes.problems
        inputs_in_order: list[Input] = [*request.files, *request.reports]
        files = SourceFiles(snapshot, [each.name for each in inputs_in_order])
        reconciler = Reconciler(mapper, validator, snapshot, change, files, outcomes)
        reconciler.run(entries())
        if rejects:
            rejects.finish()
    if request.shacl_report:
        with replacing(request.shacl_report) as stream:
            stream.write(merged_report(validator.shacl_reports))
    if request.on_flagged:
        request.on_flagged(outcomes.first_flagged, outcomes.flagged_count)
    if request.on_outcome:
        for outcome in chain.from_iterable(outcomes.first.values()):
            request.on_outcome(outcome)
    problems += unreadable + outcomes.problems + _unmatched_row_warnings(mapper, request)
    check_problems(problems, request.max_problems)
    # An archive's members come in its own place. A problem about no input comes first.
    order = {name: files.positions(name)[:1] for name in {problem.file for problem in problems}}
    problems.sort(key=lambda problem: (order[problem.file], problem.file, problem.row or 0))
    return Summary(problems=tuple(problems), **outcomes.counts), bool(unreadable)


def _unmatched_row_warnings(mapper: EntryMapper, request: Request) -> list[Problem]:
    hint = f" To add the hospitals among them, use {option('add-hospitals', True)}."
    hint = "" if request.options.add_hospitals else hint
    return [
        SourceLocation(file).warning(
            "unmatched-directory-rows",
            f"{counted(rows, 'row')} of this directory matched no hospital on the site.{hint}",
        )
        for file, rows in mapper.unmatched_rows.items()
    ]


def _refuse_overwriting_inputs(request: Request) -> None:
    for output in filter(None, (request.rejects, request.shacl_report)):
        if output.is_file() and any(output.samefile(file.path) for file in request.files):
            raise CdcLdError(f"{output} is one of the files being read. Write to another name.")


def _public_name(file: InputFile) -> str:
    """Return the file's name without its folders, which may name a person or a machine."""
    return re.split(r"[/\\]", file.name)[-1]
