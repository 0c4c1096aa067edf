"""The messages between a worker and its parent. Each is a pickle, preceded by its length."""

import io
import pickle
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any, Literal

Cause = Literal["time", "memory", "disk", "result", "stack", "crash"]
"""The limit that a job passed, or else "crash"."""

MAX_RESULT_BYTES = 128 << 20
"""The largest result that a parent takes into its own memory."""

_LENGTH_BYTES = 8


@dataclass(frozen=True, slots=True)
class Job:
    """A call for a worker to make, and its limits."""

    call: Callable[[], Any]
    """It is pickled, so it must be a module's function or a `partial` of one."""
    seconds: float
    memory_bytes: int
    expected: tuple[type[Exception], ...] = ()
    """The exceptions to raise again in the parent. Any other counts as a crash."""
    folder: Path | None = None
    """The folder for the job's temporary files. The job leaves none of them open."""
    watched: Path | None = None
    """A folder that may hold no more than `disk_bytes`."""
    disk_bytes: int = 0


class _Pickler(pickle.Pickler):
    """A pickler that also copies exceptions whose constructors have arguments of their own."""

    def reducer_override(self, value: Any) -> Any:
        """Return how to rebuild an exception. An OSError knows that by itself."""
        if isinstance(value, Exception) and not isinstance(value, OSError):
            return _exception, (type(value), value.args), vars(value)
        return NotImplemented


def _exception(kind: type[Exception], arguments: tuple[Any, ...]) -> Exception:
    return kind.__new__(kind, *arguments)


def encoded(message: object) -> bytes:
    """Return a message as it is written to a stream."""
    buffer = io.BytesIO()
    _Pickler(buffer, pickle.HIGHEST_PROTOCOL).dump(message)
    return buffer.tell().to_bytes(_LENGTH_BYTES) + buffer.getvalue()


def pickles(stream: IO[bytes]) -> Iterator[bytes]:
    """Yield the pickle of each message in a stream. Raises EOFError if one is cut short."""
    while head := stream.read(_LENGTH_BYTES):
        length = int.from_bytes(head)
        if len(head) < _LENGTH_BYTES or len(content := stream.read(length)) < length:
            raise EOFError("a message is cut short")
        yield content
