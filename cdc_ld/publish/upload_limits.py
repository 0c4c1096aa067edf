"""Limits on what an upload holds. Without them, a small file could keep the write lock for long."""

from collections.abc import Iterable, Iterator, Sequence

from cdc_ld.model.entry import Entry
from cdc_ld.model.problems import Problem, SourceLocation
from cdc_ld.model.summary import RefusedError, Summary
from cdc_ld.publish.spool import Item

_PROBLEMS_SHOWN = 100
_HARMLESS_ENTRIES = 50_000
_MAX_REPEATS = 300  # a report every five minutes gives 288 rows for one record


def too_large(name: str, reason: str, others: Sequence[Problem] = ()) -> RefusedError:
    """Return the refusal of a whole submission, because of the file with this name."""
    problem = SourceLocation(name).error("too-large", reason)
    return RefusedError(Summary(problems=(problem, *others)), can_skip=False)


def check_problems(problems: Sequence[Problem], limit: int | None) -> None:
    """Raise RefusedError, with the first problems, if there are more than `limit`."""
    if limit is not None and len(problems) > limit:
        raise too_large(
            problems[-1].file,
            f"there are more than {limit:,} errors and warnings, and only the first are listed. "
            "Fix them, split the file, or raise the setting max_upload_problems.",
            problems[:_PROBLEMS_SHOWN],
        )


class Tally:
    """Counts what the readers yield, and stops an upload with too many problems or repeats."""

    def __init__(self, max_problems: int | None) -> None:
        self._max_problems = max_problems
        self._problems: list[Problem] = []
        self._is_unreadable = False
        self._entries = 0
        self._subjects: set[int] = set()

    @property
    def has_error(self) -> bool:
        """Return whether a reader has found an error."""
        return self._is_unreadable or any(each.severity == "error" for each in self._problems)

    def counted(self, items: Iterable[Item]) -> Iterator[Item]:
        """Yield the items. Raises RefusedError as soon as they pass a limit."""
        for item in items:
            if isinstance(item, Entry):
                self._problems += item.problems
                self._count_entry(item)
            elif isinstance(item, Problem):
                self._problems.append(item)
            else:
                self._is_unreadable = True
            check_problems(self._problems, self._max_problems)
            yield item

    def _count_entry(self, entry: Entry) -> None:
        if entry.hospital is None:  # it has an error, which is counted
            return
        self._entries += 1
        self._subjects.add(hash((entry.hospital.identifiers, entry.report and entry.report.key)))
        if self._entries > max(_HARMLESS_ENTRIES, _MAX_REPEATS * len(self._subjects)):
            raise too_large(
                entry.location.file,
                f"it gives the same reports or hospitals more than {_MAX_REPEATS} times over. "
                "Remove the repeats.",
            )
