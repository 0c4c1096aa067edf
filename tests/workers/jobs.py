"""Functions for a worker process to run. It imports this module, so the module is small."""

import ctypes
import os
import re
import tempfile
import time
from pathlib import Path

from cdc_ld.model.errors import UnreadableError


def nothing():
    pass


def hold_the_gil(started):
    started.write_text(str(os.getpid()))
    re.match(r"(a+)+$", "a" * 60 + "!")


def allocate():
    held = b"x" * (400 << 20)
    time.sleep(60)
    return held


def fill_the_disk():
    Path(tempfile.mkdtemp(), "copy").write_bytes(bytes(2 << 20))
    time.sleep(60)


def segfault():
    ctypes.string_at(0)


def refuse():
    print("Noise from a library")
    raise UnreadableError("beds.csv", "no-data", "it is empty.", 3)
