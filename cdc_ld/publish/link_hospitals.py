"""Gives a hospital an alias. If the alias is another hospital's id, this joins the two."""

from collections.abc import Iterator, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, replace

from cdc_ld.model.errors import CdcLdError
from cdc_ld.model.hospital import DETAILS, Hospital
from cdc_ld.model.identifiers import Identifier
from cdc_ld.model.problems import counted, quoted
from cdc_ld.publish.edit_hospitals import require_stored, require_valid
from cdc_ld.publish.move_reports import ReportMover
from cdc_ld.settings import load_settings
from cdc_ld.store.change import Change
from cdc_ld.store.folder import DataFolder
from cdc_ld.store.lookup import lookup_hospital
from cdc_ld.validation.engine import load_shapes

_MAX_WARNINGS = 20


@dataclass(frozen=True, slots=True)
class Link:
    """What a link did, or would do."""

    hospital: Hospital
    changes: Sequence[str] = ()
    """A sentence for each kind of report that moves, and for each detail that changes."""
    warnings: Sequence[str] = ()
    submission: int | None = None


def link_hospitals(
    folder: DataFolder,
    kept: Identifier,
    alias: Identifier,
    by: str,
    is_dry_run: bool = False,
    is_forced: bool = False,
) -> Link:
    """Make `alias` an alias of `kept`.

    If `alias` is the id of another hospital on the site, that hospital's reports move to `kept`.
    """
    with nullcontext() if is_dry_run else folder.writing():
        # A separate function, so that the old snapshot is released before the lock's clean-up.
        return _link(folder, kept, alias, by, is_dry_run, is_forced)


def _link(
    folder: DataFolder,
    kept: Identifier,
    alias: Identifier,
    by: str,
    is_dry_run: bool,
    is_forced: bool,
) -> Link:
    snapshot, shapes = folder.current(), load_shapes(folder.shapes)
    before, other = require_stored(snapshot, kept), lookup_hospital(snapshot, alias.slug)
    if other and other.id == before.id:
        return Link(before)
    if other and other.id != alias.slug:
        raise CdcLdError(
            f"{alias.text} is a further id of {other.id}. Unlink it first, or join the two "
            f"hospitals with `cdc-ld hospital link {before.id} {other.id}`."
        )
    after = before.merged_with(other or Hospital((alias,)))
    require_valid(after, snapshot, shapes)
    with Change(folder, snapshot, is_dry_run) as change:
        change.put_hospital(before, after)
        if other is None:
            link = Link(after, [f"{alias.text} is no hospital on the site, so no report moves."])
            return link if is_dry_run else replace(link, submission=change.commit("edit", by, {}))
        change.put_hospital(other, None)
        rules = load_settings(folder.path).rules
        mover = ReportMover(snapshot, change, shapes, rules, other, after)
        mover.move(is_forced)
        changes = [*_moves(mover, other, after), *_detail_changes(before, other, after)]
        warnings = mover.warnings[:_MAX_WARNINGS]
        if more := len(mover.warnings) - len(warnings):
            warnings.append(f"there are {more:,} more such warnings.")
        number = None if is_dry_run else change.commit("edit", by, mover.counts, rules=mover.rules)
        return Link(after, changes, warnings, number)


def _moves(mover: ReportMover, other: Hospital, after: Hospital) -> Iterator[str]:
    for kind, days in mover.moved.items():
        first, last = min(days), max(days)
        span = f"of {first}" if first == last else f"from {first} to {last}"
        reports = counted(len(days), kind.label, kind.plural)
        yield f"Moving from {other.id} to {after.id}: {reports} {span}."
    if mover.duplicates:
        yield f"The same at both hospitals, and kept once: {counted(mover.duplicates, 'report')}."
    if not (mover.moved or mover.duplicates):
        yield f"{other.id} has no reports to move."


def _detail_changes(before: Hospital, other: Hospital, after: Hospital) -> Iterator[str]:
    for name in DETAILS:
        old, theirs, new = (getattr(each, name) for each in (before, other, after))
        lost = [each for each in (old, theirs) if each not in (None, new)]
        if new != old or lost:
            dropped = f", and {quoted(str(lost[0]))} is dropped" if lost else ""
            yield f"The {name} {'stays' if new == old else 'becomes'} {quoted(str(new))}{dropped}."
