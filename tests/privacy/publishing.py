"""Publishes invented histories with the real commands."""

import json
from itertools import count

from click.testing import CliRunner

from cdc_ld.cli import main
from tests.formats.oregon.extracts import saved
from tests.privacy import invented_beds
from tests.privacy.invented_patients import day, resources

_FILES = count(1)


def command(site, *arguments, threshold=10):
    """Run a command that must succeed, and return its output."""
    env = {"CDC_LD_DATA": str(site.path), "CDC_LD_SMALL_CELL_THRESHOLD": str(threshold)}
    words = [str(argument) for argument in arguments]
    result = CliRunner().invoke(main, words, env=env, catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.output


def measure(site, hospital, today, cohorts, *options, files=None):
    """Run `measure`. With `files`, the `-o` files by day, continue from the last and add one."""
    export = site.path.parent / "export.ndjson"
    export.write_text("".join(json.dumps(each) + "\n" for each in resources(cohorts, today)))
    if files is not None:
        if earlier := [number for number in files if number < today]:
            options += ("--prior", files[max(earlier)])
        files[today] = site.path.parent / f"report-{next(_FILES)}.json"
        options += ("-o", files[today])
    fixed = ("--timezone", "America/Chicago", "--beds", 900, "--icu-beds", 400)
    command(site, "measure", export, "--date", day(today), "--hospital", hospital, *fixed, *options)


def _report_paths(hospital, days):
    return [f"/hospitals/{hospital}/measures/{day(number)}-computable" for number in days]


def publish_directly(site, hospital, history, chained):
    """Publish each day with `measure --publish`, and with `-o` and `--prior` if `chained`."""
    files = {} if chained else None
    for each in history:
        for today, cohorts in each.reports.items():
            measure(site, hospital, today, cohorts, "--publish", files=files)
        if each.withdrawn:
            command(site, "withdraw", *_report_paths(hospital, each.withdrawn))


def measured(site, histories):
    """Return the submissions of all hospitals, as (`-o` files, paths to withdraw)."""
    files = {hospital: {} for hospital in histories}
    submissions = []
    for rounds in zip(*histories.values(), strict=True):
        written, withdrawn = [], []
        for hospital, each in zip(histories, rounds, strict=True):
            for today, cohorts in each.reports.items():
                measure(site, hospital, today, cohorts, files=files[hospital])
                written.append(files[hospital][today])
            withdrawn += _report_paths(hospital, each.withdrawn)
        submissions.append((written, withdrawn))
    return submissions


def extracted(site, histories):
    """Return the submissions of all hospitals, as (bed extracts, paths to withdraw)."""
    submissions = []
    for rounds in zip(*histories.values(), strict=True):
        table, withdrawn = [], []
        for hospital, each in zip(histories, rounds, strict=True):
            for time, wards in each.censuses.items():
                table += invented_beds.rows(hospital, time, wards)
            withdrawn += [
                f"/hospitals/{hospital}/censuses/{time:%Y-%m-%dT%H%M%S}" for time in each.withdrawn
            ]
        submissions.append(([saved(site, table)] if table else [], withdrawn))
    return submissions


def submit(site, submissions, threshold=10):
    """Import each submission's files, and then withdraw its paths.

    With no threshold, a withdrawal is skipped: it takes time, and hides nothing from a reader.
    """
    for files, withdrawn in submissions:
        if files:
            command(site, "import", *files, threshold=threshold)
        if withdrawn and threshold:
            command(site, "withdraw", *withdrawn)
    return site
