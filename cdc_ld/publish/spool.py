"""Keeps what the readers yield in a file, so that another process can go on with it."""

import pickle
from collections.abc import Iterable, Iterator
from itertools import islice
from pathlib import Path

from cdc_ld.model.entry import Entry
from cdc_ld.model.errors import UnreadableError
from cdc_ld.model.problems import Problem
from cdc_ld.workers.messages import encoded, pickles

Item = Entry | Problem | UnreadableError
"""One thing that a reader yields."""

# Entries share their hospitals and layouts, which are stored once for each batch.
_BATCH_SIZE = 500


def write_spool(items: Iterable[Item], path: Path) -> None:
    """Write the items to a file. They may quote rows, so it must be outside the data folder."""
    remaining = iter(items)
    with path.open("wb") as stream:
        while batch := list(islice(remaining, _BATCH_SIZE)):
            stream.write(encoded(batch))
        stream.write(encoded([]))


def read_spool(path: Path) -> Iterator[Item]:
    """Yield the items in a file. Raises EOFError if its end is missing."""
    with path.open("rb") as stream:
        for content in pickles(stream):
            if not (batch := pickle.loads(content)):
                return
            yield from batch
    raise EOFError(f"{path} is cut short")
