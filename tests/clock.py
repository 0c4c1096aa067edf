"""Moves the clock of this process."""

import sys
from contextlib import contextmanager

import pytest

from cdc_ld.model import dates


@contextmanager
def clock_at(time):
    """Make `time()` the present, wherever cdc-ld asks for it."""
    real = dates.utc_now
    with pytest.MonkeyPatch.context() as patch:
        for name, module in list(sys.modules.items()):
            if name.startswith("cdc_ld") and getattr(module, "utc_now", None) is real:
                patch.setattr(module, "utc_now", time)
        yield


@contextmanager
def any_date_accepted():
    """Store reports with any date, as earlier releases did. Submissions keep their true times."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("cdc_ld.publish.future_dates.is_too_far_ahead", lambda time, now: False)
        yield
