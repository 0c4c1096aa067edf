"""The log of `cdc-ld serve`, on stderr. Under another server, none of this is set up."""

import json
import logging
import os
import re
import sys
import threading
import traceback
import warnings
from datetime import UTC, datetime
from typing import Any

_HIDDEN = "[hidden]"
_TOKEN = re.compile(r"cdcld_\w+|[0-9a-f]{40,}", re.IGNORECASE)
# A remote store's error response may quote the query or the credentials.
_STORE_RESPONSE = re.compile(r"( answered \d{3}):.*")
_FRAME = re.compile(r'  File ".*", line \d+.*')
_log = logging.getLogger(__name__)


def log_config(log_format: str) -> dict[str, Any]:
    """Return the configuration for `logging.config.dictConfig`.

    The text format is for a person, so it leaves out the line for each request.
    """
    is_text = log_format == "text" or (log_format == "auto" and sys.stderr.isatty())
    return {
        "version": 1,
        "disable_existing_loggers": False,
        "formatters": {"lines": {"()": _TextFormatter if is_text else _JsonFormatter}},
        "handlers": {"stderr": {"class": "logging.StreamHandler", "formatter": "lines"}},
        "root": {"handlers": ["stderr"], "level": "WARNING"},
        "loggers": {
            "cdc_ld": {"level": "INFO"},
            "cdc_ld.requests": {"level": "WARNING" if is_text else "INFO"},
        },
    }


def log_uncaught_errors() -> None:
    """Send warnings and uncaught exceptions to the log. Python would print them unfiltered."""

    def log(uncaught: Any) -> None:
        about = uncaught.exc_type, uncaught.exc_value, uncaught.exc_traceback
        _log.error("An error arose outside any request.", exc_info=about)

    def warn(text: object, category: type, filename: str, lineno: int, *rest: object) -> None:
        _log.warning("%s at %s:%d.", category.__name__, filename, lineno)

    warnings.showwarning = warn  # type: ignore[assignment]
    threading.excepthook = sys.unraisablehook = log


class _JsonFormatter(logging.Formatter):
    """Formats a record as one line of JSON."""

    def format(self, record: logging.LogRecord) -> str:
        """Return the record as a JSON object."""
        return json.dumps(_event(record))


class _TextFormatter(logging.Formatter):
    """Formats a record as plain text."""

    def format(self, record: logging.LogRecord) -> str:
        """Return the record's message, followed by its traceback if it has one."""
        event = _event(record)
        return "\n".join([event["message"], *event.get("traceback", ())])


def _event(record: logging.LogRecord) -> dict[str, Any]:
    """Return the fields to log for a record, without secrets or submitted data."""
    message, _, rest = record.getMessage().partition("\n")
    if not record.name.startswith(("cdc_ld", "_granian")):  # a parser's warning quotes its input
        message = f"{record.name} logged a message at {record.pathname}:{record.lineno}."
    if record.exc_info:
        rest = "".join(traceback.format_exception(*record.exc_info))
    event = {
        "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
        "level": record.levelname.lower(),
        "event": record.levelname.lower(),
        "pid": record.process,
        "message": _without_secrets(message),
        "traceback": _frames_and_types(rest) or None,
        **getattr(record, "fields", {}),
    }
    return {name: value for name, value in event.items() if value is not None}


def _without_secrets(text: str) -> str:
    text = _STORE_RESPONSE.sub(r"\1.", text)
    for name in ("TOKEN", "PASSWORD", "USER"):
        if secret := os.environ.get(f"CDC_LD_STORE_{name}", "").strip():
            text = text.replace(secret, _HIDDEN)
    return _TOKEN.sub(_HIDDEN, text)


def _frames_and_types(trace: str) -> list[str]:
    """Return a traceback's frames and exception types.

    An exception's message is left out, because it may quote a cell of a patient's row.
    """
    kept, is_after_frame = [], False
    for line in trace.splitlines():
        if _FRAME.fullmatch(line):
            kept.append(line.strip())
            is_after_frame = True
        elif is_after_frame and (name := re.match(r"[\w.]+", line)):
            kept.append(name[0])
            is_after_frame = False
    return kept
