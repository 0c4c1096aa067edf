"""Whose query runs next. A client alone may use every place, but cannot keep another out."""

import threading
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from cdc_ld.sparql.query import QueryError, Refusal


@dataclass(eq=False, slots=True)
class _Ticket:
    decided: threading.Event = field(default_factory=threading.Event)
    has_turn: bool = False


class Scheduler:
    def __init__(self, places: int, queue: int, patience: float) -> None:
        self._places = places
        self._queue = queue
        self._patience = patience
        self._lock = threading.Lock()
        self._running: Counter[str] = Counter()
        self._lines: dict[str, list[_Ticket]] = {}
        """Of each client that waits. One that gets a turn goes to the back."""
        self.running = self.waiting = 0
        self.watch: Callable[[int, int], None] = lambda running, waiting: None

    @contextmanager
    def taken(self, client: str) -> Iterator[None]:
        ticket = _Ticket()
        with self._lock:
            self._lines.setdefault(client, []).append(ticket)
            self.waiting += 1
            self._settle()
        try:
            if not (ticket.decided.wait(self._patience) and ticket.has_turn):
                raise QueryError("Every query worker is busy. Try again shortly.", Refusal.BUSY)
            yield
        finally:
            with self._lock:
                if ticket.has_turn:
                    self._running -= Counter([client])
                    self.running -= 1
                elif not ticket.decided.is_set():
                    self._decide(client, ticket, has_turn=False)
                self._settle()

    def has_every_place(self, client: str) -> bool:
        return self._running[client] >= self._places

    def _settle(self) -> None:
        while self._lines:
            client = min(self._lines, key=lambda each: self._running[each])
            if not self._has_place_for(client):
                break
            self._lines[client] = self._lines.pop(client)
            self._decide(client, self._lines[client][0], has_turn=True)
        if self.waiting > self._queue:  # the client that asks most loses its newest
            client = max(reversed(self._lines), key=self._asked)
            self._decide(client, self._lines[client][-1], has_turn=False)
        self.watch(self.running, self.waiting)

    def _has_place_for(self, client: str) -> bool:
        """While one client holds every place, there is one more for the others."""
        is_shut_out = len(self._running) == 1 and client not in self._running
        return self.running < self._places + is_shut_out

    def _asked(self, client: str) -> int:
        return self._running[client] + len(self._lines[client])

    def _decide(self, client: str, ticket: _Ticket, has_turn: bool) -> None:
        self._lines[client].remove(ticket)
        if not self._lines[client]:
            del self._lines[client]
        self.waiting -= 1
        if has_turn:
            self._running[client] += 1
            self.running += 1
        ticket.has_turn = has_turn
        ticket.decided.set()
