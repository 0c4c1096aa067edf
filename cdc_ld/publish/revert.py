"""Undoes a submission with a new one, which puts back the versions in its archive."""

from collections import Counter
from collections.abc import Mapping
from contextlib import nullcontext
from dataclasses import dataclass, replace
from datetime import date

from pyoxigraph import NamedNode

from cdc_ld.kinds.registry import DAILY, split_report_iri
from cdc_ld.kinds.report_triples import report_lines
from cdc_ld.model.errors import ConflictError, ForbiddenError, NotFoundError
from cdc_ld.model.hospital import Hospital
from cdc_ld.model.iris import last_segment
from cdc_ld.model.problems import SourceLocation, counted
from cdc_ld.model.text import clean_text
from cdc_ld.model.vocabulary import CAP
from cdc_ld.publish.derived_records import DerivedRecords, is_derived, was_published_as_reported
from cdc_ld.publish.pipeline import Submitter
from cdc_ld.publish.revert_plan import RevertPlan
from cdc_ld.publish.source_files import SourceFiles
from cdc_ld.rdf.submissions import OPERATORS, Submission, submission_number
from cdc_ld.rdf.terms import Node, Nodes
from cdc_ld.settings import load_settings
from cdc_ld.store.change import Change
from cdc_ld.store.documents import submissions
from cdc_ld.store.folder import DataFolder
from cdc_ld.store.lookup import archived_document, lookup_hospital, stored_document, stored_links
from cdc_ld.store.snapshot import Snapshot
from cdc_ld.validation.engine import load_shapes

_MAX_SUBMISSIONS_NAMED, _MAX_PATHS_NAMED = 20, 3
_IRREVERSIBLE = {
    "rebase": "is a rebase. To go back, run `cdc-ld rebase` with the earlier URL",
    "erase": "is an erasure, which cannot be undone",
}
_PHRASES = {
    "added": ("report", "published again"),
    "replaced": ("report", "back at the earlier version"),
    "withdrawn": ("report", "withdrawn"),
    "hospitals_added": ("hospital", "added again"),
    "hospitals_updated": ("hospital", "back at the earlier details"),
    "hospitals_removed": ("hospital", "removed"),
}


class LaterChangesError(ConflictError):
    """Later submissions changed some of what the submission did."""

    def __init__(self, number: int, paths: Mapping[int, list[str]]) -> None:
        self.paths = paths
        """The paths of the hospitals and reports that each later submission changed too."""
        lines = [
            f"Submission {number} cannot be reverted, because later submissions changed the same "
            "things:"
        ]
        for later, own in list(paths.items())[:_MAX_SUBMISSIONS_NAMED]:
            more = f" and {len(own) - _MAX_PATHS_NAMED:,} more" if own[_MAX_PATHS_NAMED:] else ""
            lines.append(f"  submission {later}: {', '.join(own[:_MAX_PATHS_NAMED])}{more}")
        if len(paths) > _MAX_SUBMISSIONS_NAMED:
            lines.append(f"  and {len(paths) - _MAX_SUBMISSIONS_NAMED:,} more, up to {max(paths)}")
        advice = "Revert those first, the newest first, or else correct or withdraw the reports."
        super().__init__("\n".join([*lines, f"{advice} Nothing was changed."]))


@dataclass(frozen=True, slots=True)
class Reverted:
    """What a revert did, or would do."""

    reverts: int
    counts: Mapping[str, int]
    is_join: bool
    """Whether it separates two hospitals, so that reports only change their address."""
    submission: int | None = None
    """The number of the new submission, or None after a dry run."""

    def __str__(self) -> str:
        """Return the counts in words, such as "2 reports withdrawn, 1 hospital removed"."""
        phrases = _PHRASES | {"added": ("report", "moved back")} if self.is_join else _PHRASES
        return ", ".join(
            f"{counted(self.counts[name], noun)} {what}"
            for name, (noun, what) in phrases.items()
            if self.counts.get(name) and not (self.is_join and name == "withdrawn")
        )

    def as_json(self) -> dict[str, object]:
        """Return the result as the HTTP API gives it."""
        counts = {name: self.counts.get(name, 0) for name in _PHRASES}
        return {"submission": self.submission, "reverts": self.reverts, **counts}


def revert(
    folder: DataFolder,
    number: int,
    submitter: Submitter,
    reason: str | None = None,
    is_dry_run: bool = False,
    only_own: bool = False,
    wait: float | None = None,
) -> Reverted:
    """Undo all of a submission, or raise ConflictError and change nothing.

    With `only_own`, the submission must have been made under the submitter's name.
    """
    with nullcontext() if is_dry_run else folder.writing(wait):
        # A separate function, so that the old snapshot is released before the lock's clean-up.
        return _revert(folder, number, submitter, clean_text(reason or ""), is_dry_run, only_own)


def _revert(
    folder: DataFolder,
    number: int,
    submitter: Submitter,
    reason: str,
    is_dry_run: bool,
    only_own: bool,
) -> Reverted:
    snapshot = folder.current()
    if not 1 <= number <= snapshot.number:
        raise NotFoundError(f"There is no submission {number}. The last is {snapshot.number}.")
    [submission] = submissions(snapshot, [snapshot.iris.submission(number)])
    if only_own and (submission.by != submitter.name or submission.by in OPERATORS):
        raise ForbiddenError(
            f"Submission {number} was not made with this token's name, but by {submission.by}. "
            "Ask whoever runs this site to revert it."
        )
    plan = _plan(snapshot, submission, submitter)
    with Change(folder, snapshot, is_dry_run) as change:
        rules = load_settings(folder.path).rules
        derived_records = DerivedRecords(snapshot, change, load_shapes(folder.shapes), rules)
        counts = _Restorer(snapshot, number, change, derived_records).run(plan)
        result = Reverted(number, counts, is_join=submission.action == "edit")
        if change.is_empty:
            raise ConflictError(f"Submission {number} changed nothing that can be put back.")
        if is_dry_run:
            return result
        submitter.check_authorized()
        committed = change.commit(
            "revert", submitter.name, result.counts, reason=reason, reverts=number
        )
        return replace(result, submission=committed)


def _plan(snapshot: Snapshot, submission: Submission, submitter: Submitter) -> RevertPlan:
    """Return the plan, or raise the reason why this submitter cannot revert the submission."""
    number, site_iris = submission.number, snapshot.iris
    if why := _IRREVERSIBLE.get(submission.action):
        raise ConflictError(f"Submission {number} {why}.")
    if erasures := stored_links(snapshot, site_iris.submission(number), CAP.erasedBy):
        raise ConflictError(
            f"Submission {number} cannot be reverted, because submission "
            f"{min(map(submission_number, erasures))} erased a part of it. Correct or withdraw the "
            "reports instead."
        )
    plan = RevertPlan(snapshot, number)
    if submitter.scope is not None:
        covered = {_owner(snapshot, each.slug) for each in submitter.scope}
        for slug in map(last_segment, (*plan.hospitals, *plan.reports)):
            if _owner(snapshot, slug) not in covered:
                raise ForbiddenError(f"This token does not cover the hospital {slug}.")
    if by := plan.later.reverted_by:
        raise ConflictError(f"Submission {number} was reverted already, by submission {by}.")
    if conflicts := plan.conflicts():
        paths = {n: sorted(site_iris.path(i) or i for i in iris) for n, iris in conflicts.items()}
        raise LaterChangesError(number, paths)
    return plan


def _owner(snapshot: Snapshot, slug: str) -> str:
    hospital = lookup_hospital(snapshot, slug)
    return hospital.id if hospital else slug


class _Restorer:
    """Adds a plan to a `Change`."""

    def __init__(
        self, snapshot: Snapshot, number: int, change: Change, derived_records: DerivedRecords
    ) -> None:
        self._snapshot = snapshot
        self._number = number
        self._change = change
        self._derived_records = derived_records
        self._files = SourceFiles(snapshot)
        self._counts: Counter[str] = Counter()
        self._derived_counts: Counter[str] = Counter()
        self._restored_records: set[str] = set()

    def run(self, plan: RevertPlan) -> Counter[str]:
        """Put every report and hospital back, and return the counts."""
        for hospital_iri, reports in plan.reports.items():
            undo = plan.hospitals.get(hospital_iri)
            hospital = (undo.before or undo.now) if undo else plan.hospital_now(hospital_iri)
            assert hospital is not None
            for iri in reports:
                day = last_segment(iri)[:10]  # a key starts with its day
                self._restore(hospital, iri, day, plan.has_day_changed(hospital_iri, day))
        self._derived_records.update(self._restored_records.__contains__)
        # As in an import, derived records are not counted beside the reports that give them.
        counts = self._counts or self._derived_counts
        for undo in plan.hospitals.values():
            self._change.put_hospital(undo.now, undo.before)
            what = "updated" if undo.now and undo.before else "added" if undo.before else "removed"
            counts[f"hospitals_{what}"] += 1
        return counts

    def _restore(self, hospital: Hospital, iri: str, day: str, has_day_changed: bool) -> None:
        """Put one report back. If its day has changed since, derive that day's record again."""
        snapshot, kind = self._snapshot, split_report_iri(iri)[1]
        now, before = stored_document(snapshot, iri), archived_document(snapshot, iri, self._number)
        is_sent = any(nodes and not is_derived(nodes, iri) for nodes in (now, before))
        if now or before:
            counts = self._counts if is_sent else self._derived_counts
            counts["replaced" if now and before else "added" if before else "withdrawn"] += 1
        if now:
            self._change.archive(report_lines(now, iri))
        if has_day_changed and kind is DAILY and (not before or is_derived(before, iri)):
            self._derived_records.track_withdrawn_record(hospital, iri, date.fromisoformat(day))
            return
        if before:
            self._change.add("".join(report_lines(self._republished(before, iri), iri)))
        if kind is DAILY:
            self._restored_records.add(iri)
        elif has_day_changed and kind.derive and (now or before):
            report = kind.from_triples(before or now, iri)
            location = SourceLocation(iri) if before else None
            as_reported = bool(before) and was_published_as_reported(snapshot, iri, before)
            self._derived_records.track(hospital, iri, report, location, as_reported)

    def _republished(self, nodes: Nodes, iri: str) -> Nodes:
        """Return an archived version as a part of this submission. It keeps its own files."""
        submission = NamedNode(self._snapshot.iris.submission(self._change.number))
        node: Node = {**nodes[iri], CAP.submission: [submission]}
        if split_report_iri(iri)[1].table and not is_derived(nodes, iri):
            node[CAP.sourceFile] = [NamedNode(file) for file in self._files.behind(nodes[iri])]
        return nodes | {iri: node}
