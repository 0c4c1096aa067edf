"""Caches query results. Each key includes the data's version, so no entry can be stale."""

import io
import threading
from collections import OrderedDict
from dataclasses import replace

from cdc_ld.sparql.pool import Answer

_ENTRY_OVERHEAD = 500


class ResultCache:
    """A thread-safe cache of up to `capacity` bytes, which evicts the least recently used."""

    def __init__(self, capacity: int) -> None:
        self._capacity = capacity
        self._entries: OrderedDict[str, Answer] = OrderedDict()
        self._lock = threading.Lock()
        self.size = 0

    def get(self, key: str) -> Answer | None:
        """Return a copy of the cached answer for a key, or None."""
        with self._lock:
            if (answer := self._entries.get(key)) is None:
                return None
            self._entries.move_to_end(key)
        assert isinstance(answer.body, io.BytesIO)
        return replace(answer, body=io.BytesIO(answer.body.getvalue()))

    def put(self, key: str, answer: Answer) -> Answer:
        """Cache an answer unless it is large, and return the answer to use from now on.

        Caching reads and closes the original's body.
        """
        if answer.size + _ENTRY_OVERHEAD > self._capacity // 16:
            return answer
        with answer.body:
            content = answer.body.read()
        with self._lock:
            if key not in self._entries:
                self._entries[key] = replace(answer, body=io.BytesIO(content))
                self.size += answer.size + _ENTRY_OVERHEAD
            while self.size > self._capacity:
                self.size -= self._entries.popitem(last=False)[1].size + _ENTRY_OVERHEAD
        return replace(answer, body=io.BytesIO(content))

    def clear(self) -> None:
        """Forget every answer."""
        with self._lock:
            self._entries.clear()
            self.size = 0
