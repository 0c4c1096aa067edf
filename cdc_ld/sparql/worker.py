"""What a query process runs: its preparation, and then one query at a time."""

import io
from contextlib import AbstractContextManager
from functools import lru_cache
from pathlib import Path
from typing import Any

from cdc_ld.algebra.parser import parse
from cdc_ld.columnar.engine import warm_up
from cdc_ld.model.errors import StoreError
from cdc_ld.model.iris import SiteIris
from cdc_ld.settings import MB, Settings
from cdc_ld.sparql.evaluate import Evaluation, evaluated
from cdc_ld.sparql.query import Query, QueryError, Refusal, result_too_large
from cdc_ld.sparql.results import RequestedFormats, write_result
from cdc_ld.store.manifest import MANIFEST
from cdc_ld.store.snapshot import Snapshot


class _BoundedFile(io.FileIO):
    """A result file that refuses to grow beyond `limit` bytes."""

    def __init__(self, path: str, limit: int) -> None:
        super().__init__(path, "r+")
        self.limit = limit
        self.is_over = False

    def write(self, data: Any) -> int:
        """Write the data, or raise OSError if that would pass the limit."""
        if self.tell() + len(data) > self.limit:
            self.is_over = True
            raise OSError("the result is too large")
        return super().write(data)


@lru_cache(maxsize=1)
def _snapshot(path: Path, manifest: bytes) -> Snapshot:
    """Return the snapshot. The manifest is part of the key, since an erasure replaces releases."""
    return Snapshot(path)


def _evaluation(
    data: Path | str, query: Query, settings: Settings
) -> AbstractContextManager[Evaluation]:
    if isinstance(data, Path):
        snapshot = _snapshot(data, (data / MANIFEST).read_bytes())
        return evaluated(snapshot, query, settings, settings.max_result_mb * MB)
    from cdc_ld.sparql.forward import forwarded  # other workers start sooner without it

    return forwarded(SiteIris(data), query, settings)


def prepare(settings: Settings) -> None:
    """Do the work that would slow the process's first query."""
    if settings.columnar and not settings.endpoint:
        warm_up()
    parse("ASK {}")  # which compiles the scanner's pattern


def answer(
    data: Path | str, query: Query, formats: RequestedFormats, output: str, settings: Settings
) -> tuple[str, str, str, tuple[str, ...]]:
    """Write a query's result to `output`. Return its format, engine, fallback and warnings.

    `data` is a snapshot's folder, or the base URL of the site that a replica's store mirrors.
    """
    file = None
    try:
        file = _BoundedFile(output, settings.max_result_mb * MB)
        with (
            io.BufferedWriter(file, 1 << 16) as stream,
            _evaluation(data, query, settings) as done,
        ):
            written = write_result(done.result, formats, stream)
            return written, done.engine, done.fallback, tuple(done.warnings)
    except (QueryError, StoreError, OSError) as error:
        if file and file.is_over:
            raise result_too_large(file.limit) from None
        if isinstance(error, QueryError):
            raise
        raise QueryError(str(error), Refusal.FAILED) from None
