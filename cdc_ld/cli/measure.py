"""The command that computes a day's SANER report from patient records."""

import json
import os
from datetime import UTC, date, datetime
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import click

from cdc_ld.cli.common import FILE, SUBMITTER, data_option, output_stream, progress_bar, say
from cdc_ld.formats.fhir import writer
from cdc_ld.kinds.measure.privacy.withholding import withhold_except
from cdc_ld.kinds.measure.report import MeasureReport
from cdc_ld.measure import prior as prior_days
from cdc_ld.measure.capacities import find_capacities
from cdc_ld.measure.client import TOKEN_VARIABLE
from cdc_ld.measure.clock import Clock
from cdc_ld.measure.completeness import Completeness
from cdc_ld.measure.records import Records
from cdc_ld.measure.report import compute
from cdc_ld.measure.sources import is_url, read_sources
from cdc_ld.measure.value_sets import load_value_sets
from cdc_ld.model.entry import ReadOptions
from cdc_ld.model.errors import CdcLdError
from cdc_ld.model.hospital import Hospital
from cdc_ld.model.identifiers import given_identifier
from cdc_ld.model.problems import counted
from cdc_ld.model.summary import RefusedError
from cdc_ld.publish.inputs import digest_of, input_reports
from cdc_ld.publish.pipeline import Request, Submitter, publish
from cdc_ld.publish.setup import ensure_site
from cdc_ld.settings import load_settings
from cdc_ld.store.folder import DataFolder

_COUNT = click.IntRange(0, 1_000_000)


def _day(context: click.Context, option: click.Parameter, text: str) -> date:
    try:
        day = date.fromisoformat(text)
    except ValueError:
        raise click.BadParameter(f"{text!r} is no day. Write it like 2020-09-09.") from None
    if not 2000 <= day.year < 2999:
        raise click.BadParameter(f"{text!r} is out of range. Check the year.")
    return day


def _clock(context: click.Context, option: click.Parameter, name: str | None) -> Clock:
    try:
        return Clock(None if name is None else ZoneInfo(name))
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise click.BadParameter(f"{name!r} is no time zone, such as America/Chicago.") from None


@click.command()
@click.argument("sources", nargs=-1, required=True, metavar="FILE|DIR|URL...")
@data_option
@click.option("--date", "day", required=True, metavar="DAY", callback=_day, help="As 2020-09-09.")
@click.option("--hospital", metavar="ID", help="Whose patients they are.")
@click.option(
    "--timezone",
    "clock",
    metavar="ZONE",
    callback=_clock,
    help="The hospital's, such as America/Chicago.  [default: this computer's]",
)
@click.option("--total-beds", type=_COUNT, metavar="N", help="All beds, inpatient or not.")
@click.option("--beds", type=_COUNT, metavar="N", help="Inpatient beds, ICU included.")
@click.option("--icu-beds", type=_COUNT, metavar="N", help="Staffed ICU beds, neonatal included.")
@click.option("--ventilators", type=_COUNT, metavar="N", help="Ventilators, in use or not.")
@click.option("--prior", type=FILE, help="The prior day's report.  [default: the site's]")
@click.option("--token-file", type=FILE, help=f"The server's token.  [default: {TOKEN_VARIABLE}]")
@click.option(
    "--allow-incomplete", is_flag=True, help="Go on if a source says results are missing."
)
@click.option("-o", "--output", type=FILE, help="Write the report here, small cells included.")
@click.option("--publish", is_flag=True, help="Publish the counts on the site.")
def measure(
    sources: tuple[str, ...], folder: DataFolder, day: date, clock: Clock, **options: Any
) -> None:
    """Compute a day's SANER MeasureReport from FHIR patient records."""
    if options["publish"] and not options["hospital"]:
        raise click.UsageError("--publish needs --hospital.")
    settings = load_settings(folder.path)
    known = _prior_data(folder, options["hospital"], day, settings.carry_capacity_days)
    prior = known.report
    if options["prior"]:
        prior = prior_days.in_file(options["prior"], known.hospital, day, settings.limits)
    given = {
        "numTotBeds": options["total_beds"],
        "numBeds": options["beds"],
        "numICUBeds": options["icu_beds"],
        "numVent": options["ventilators"],
    }
    implied = prior.daily_record() if prior else None
    earlier = (*known.records, implied) if implied else known.records
    capacity, notes = find_capacities(given, earlier, day, settings.carry_capacity_days)

    records = Records(load_value_sets(folder.value_sets), clock)
    token = _token(options["token_file"]) if any(map(is_url, sources)) else None
    completeness = Completeness(options["allow_incomplete"])
    with progress_bar() as progress:
        read_sources(records, completeness, sources, day, settings.limits, token, progress)
    notes += completeness.notes
    report, warnings = compute(records, day, capacity, prior)

    if report.end > datetime.now(UTC):
        notes.append(f"{day} is not over, so its counts are incomplete. Compute it again later.")
    if clock.zone is None:
        notes.append(f"The day is this computer's (UTC{report.start:%z}). Give --timezone.")
    if not known.hospital:
        notes.append("The report names no hospital. Give --hospital.")
    for note in (*notes, *warnings):
        _warn(note)
    if options["output"] or not options["publish"]:
        with output_stream(options["output"]) as stream:
            stream.write(json.dumps(_resource(known.hospital, report), indent=2).encode() + b"\n")
        _warn(
            "The report that was written has every demographic cell, however small. Keep it "
            "private: only publishing withholds them."
        )
    if options["publish"] and known.hospital:
        result = _publish(folder, known.hospital, report)
        if known.later_reports and result.startswith("Published"):
            later = counted(known.later_reports, "later report")
            _warn(f"The site has {later}. Compute each again, in order, for its running totals.")
        click.echo(result, err=str(options["output"]) == "-")


def _prior_data(
    folder: DataFolder, text: str | None, day: date, carry_days: int
) -> prior_days.PriorData:
    hospital = Hospital((given_identifier(text),)) if text else None
    if hospital and folder.exists():
        return prior_days.on_site(folder.current(), hospital, day, carry_days)
    return prior_days.PriorData(hospital)


def _token(file: Path | None) -> str | None:
    if file:
        return file.read_text(encoding="utf-8-sig", errors="replace").strip()
    return os.environ.get(TOKEN_VARIABLE, "").strip() or None


def _resource(hospital: Hospital | None, report: MeasureReport) -> writer.Json:
    now = datetime.now(UTC)
    if hospital:
        return writer.measure_report(hospital, report, now)
    nobody = writer.absent("unknown")
    return writer.report_about(nobody, nobody, report, now, [])


def _publish(folder: DataFolder, hospital: Hospital, report: MeasureReport) -> str:
    # The digest is public, and a reader could test guesses at the withheld cells against it.
    digest = digest_of(withhold_except(report, ()))
    name = f"measure-{report.day}.json"
    reports = input_reports(name, [(Hospital(hospital.identifiers[:1]), report)], digest)
    ensure_site(folder)
    settings = load_settings(folder.path)
    options = ReadOptions(settings.limits, rules=settings.rules)
    try:
        summary = publish(folder, Request([reports], options, Submitter(SUBMITTER)))
    except RefusedError as refusal:
        faults = (problem.message for problem in refusal.summary.errors)
        raise CdcLdError("\n".join(["Nothing was published.", *faults])) from None
    for problem in summary.warnings:
        _warn(problem.message)
    done = f"Published as submission {summary.submission}" if summary.submission else "No change"
    return f"{done}: {summary}."


def _warn(message: str) -> None:
    say(f"{click.style('warning:', fg='yellow')} {message}")


COMMANDS = (measure,)
