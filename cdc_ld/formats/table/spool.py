"""Keeps rows on disk, so that a large table can be regrouped in little memory."""

import marshal
import sqlite3
import tempfile
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import closing
from itertools import groupby, islice
from operator import itemgetter
from typing import Any, Generic, TypeVar

from cdc_ld.model.errors import CdcLdError

T = TypeVar("T", bound=tuple[Any, ...])
K = TypeVar("K")
_BATCH_SIZE = 1000


def grouped(
    items: Iterable[tuple[int, int, T]], batch_size: int = _BATCH_SIZE
) -> Iterator[list[T]]:
    """Yield the lists of items that have the same two keys, in the order of those keys.

    An item is made of tuples, lists, plain strings and numbers. Each list keeps its items' order.
    Up to `batch_size` items are grouped in memory first, which makes the sort smaller.
    """
    try:
        # An empty name gives a temporary database, which SQLite sorts on disk and then deletes.
        with closing(sqlite3.connect("", check_same_thread=False)) as database:
            database.execute("CREATE TABLE items (a INTEGER, b INTEGER, item BLOB)")
            packed = _packed(iter(items), batch_size)
            database.executemany("INSERT INTO items VALUES (?, ?, ?)", packed)
            rows = database.execute("SELECT a, b, item FROM items ORDER BY a, b, rowid")
            for _, group in groupby(rows, itemgetter(0, 1)):
                yield [item for row in group for item in marshal.loads(row[2])]
    except sqlite3.OperationalError as error:
        raise CdcLdError(f"The table could not be sorted in a temporary file: {error}.") from None


def _packed(items: Iterator[tuple[int, int, T]], size: int) -> Iterator[tuple[int, int, bytes]]:
    while True:
        groups: dict[tuple[int, int], list[T]] = defaultdict(list)
        for a, b, item in islice(items, size):
            groups[a, b].append(item)
        if not groups:
            return
        for (a, b), group in groups.items():
            yield a, b, marshal.dumps(group)


class Numbering(dict[K, int]):
    """Gives each key a number, in the order in which the keys are first looked up."""

    def __missing__(self, key: K) -> int:
        self[key] = len(self)
        return self[key]


class Spool(Generic[T]):
    """A temporary file of items like those of `grouped`, which can be read more than once."""

    def __init__(self, items: Iterable[T]) -> None:
        self._file = tempfile.TemporaryFile()  # noqa: SIM115 - `close` closes it
        self._sizes: list[int] = []
        try:
            remaining = iter(items)
            while batch := list(islice(remaining, _BATCH_SIZE)):
                self._sizes.append(self._file.write(marshal.dumps(batch)))
        except BaseException:
            self.close()
            raise

    def __iter__(self) -> Iterator[T]:
        self._file.seek(0)
        for size in self._sizes:
            yield from marshal.loads(self._file.read(size))

    def close(self) -> None:
        """Delete the file."""
        self._file.close()
