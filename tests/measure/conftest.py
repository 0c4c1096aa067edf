"""Fixtures that run `cdc-ld measure` on invented records."""

import json

import pytest

from tests.measure.cases import DAY, PLACES, counts


@pytest.fixture
def run(cli):
    """Return a function that runs `measure` in New York's zone. Its result has `counts`."""

    def measure(*arguments, day=DAY, hospital="12345"):
        fixed = ("--date", day, "--hospital", hospital, "--timezone", "America/New_York")
        result = cli("measure", *fixed, *arguments)
        if result.stdout.startswith("{"):
            result.report = json.loads(result.stdout)
            result.counts = counts(result.report)
        return result

    return measure


@pytest.fixture
def export(tmp_path):
    """Return a function that writes resources, and the usual three Locations, as NDJSON."""

    def write(*resources):
        path = tmp_path / "export.ndjson"
        path.write_text("".join(json.dumps(each) + "\n" for each in (*PLACES, *resources)))
        return path

    return write


@pytest.fixture
def counted(run, export):
    """Return a function that gives the measure's counts for some resources."""
    return lambda *resources, **options: run(export(*resources), **options).counts
