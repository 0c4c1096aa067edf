"""Reads SANER MeasureReports.

A report of CDC's measure becomes a daily record, and one of the computable measure becomes a
measure report.
"""

from collections import Counter
from collections.abc import Iterator, Sequence

from cdc_ld.formats.decoding import opening_text
from cdc_ld.formats.fhir import safr
from cdc_ld.formats.fhir.counts import (
    carried_days,
    daily_values,
    masked_counts,
    measure_extensions,
    measure_groups,
)
from cdc_ld.formats.fhir.elements import Json, ReportError, part, text
from cdc_ld.formats.fhir.periods import day_of, last_day, parse_datetime, period_of
from cdc_ld.formats.fhir.resources import FULL_URL, is_test_data, resources
from cdc_ld.formats.fhir.subjects import PLACE_TYPES, SubjectResolver, subject_type
from cdc_ld.kinds.daily.report import DailyRecord
from cdc_ld.kinds.daily.terms import OBSERVED_AT
from cdc_ld.kinds.measure.codes import CDC_MEASURE, COMPUTABLE
from cdc_ld.kinds.measure.report import MeasureReport
from cdc_ld.model.entry import Entry, InputFile, ReadOptions
from cdc_ld.model.errors import UnreadableError
from cdc_ld.model.iris import last_segment
from cdc_ld.model.problems import Problem, SourceLocation, counted, quoted
from cdc_ld.model.reports import Report, with_carried

OPENING = (
    r'(?s)[\[{](?:(?!"@\w+"\s*:).)*?"(resourceType|fullUrl|resource|coding|div)"\s*:'
    r"""|<(?:<!--.*?-->|[?!][^>]*>|\s+|<)*+([\w:]+\s[^>]*["']http://hl7\.org/fhir["']"""
    r"|(MeasureReport|Bundle)>)"
)
"""A pattern that matches the start of a FHIR file, whatever the order of its JSON keys."""

# The guide's URL has changed twice, so a measure is recognised by the last segment alone.
_CDC = {last_segment(CDC_MEASURE).lower(), "sanercdc"}
_COMPUTABLE = last_segment(COMPUTABLE).lower()
_IMPERSONAL = {"Measure", "Library", "ValueSet", "CodeSystem", "OperationOutcome", "Endpoint"}
_PERSONAL = "about patients, and cdc-ld publishes only counts"


def read_reports(
    files: Sequence[InputFile], options: ReadOptions, known_places: Sequence[Json] = ()
) -> Iterator[Entry | Problem | UnreadableError]:
    """Yield the entries in a submission's FHIR files.

    The files are read twice, because a report's Location may be in any of them. A report may also
    refer to one of `known_places`, which are Locations that the caller has.
    """
    subjects = SubjectResolver(options.hospital)
    for place in known_places:
        subjects.add(SourceLocation(place["resourceType"]), place)
    totals: dict[InputFile, int] = {}
    for file in files:
        try:
            totals[file], notes = _scan(file, options, subjects)
            yield from notes
        except UnreadableError as error:
            yield error
    subjects.compare_subjects()
    unused: dict[str, list[SourceLocation]] = {}
    labelled: list[SourceLocation] = []
    done, total = 0, sum(totals.values())
    for file in filter(totals.get, totals):
        for location, resource in resources(file, options.limits):
            if resource["resourceType"] != "MeasureReport":
                continue
            yield _entry(location, resource, subjects, unused)
            labelled += [location] if is_test_data(resource) else []
            done += 1
            if done % 1000 == 0 or done == total:
                options.progress("Checking measure reports", done, total)
    listings = list(subjects.listings()) if totals else []  # not those of a refused file
    yield from listings
    for code, places in unused.items():
        yield places[0].warning(
            "not-published",
            f"{quoted(code)} is not published ({counted(len(places), 'time')}): a daily record "
            "has no such field.",
            code,
        )
    if labelled:  # SANER's own examples have this label, and people import them to try a site
        yield labelled[0].warning(
            "not-actual",
            f"the label HTEST marks this as test data ({counted(len(labelled), 'report')} in all). "
            "It is read all the same, so keep it off a public site.",
        )
    if not total and not listings and len(totals) == len(files):
        reason = "it holds no MeasureReport. Import Locations and Organizations with their reports."
        name = files[0].name
        yield UnreadableError(
            name, "no-data", reason if opening_text(files[0]) else "the file is empty."
        )


def _scan(
    file: InputFile, options: ReadOptions, subjects: SubjectResolver
) -> tuple[int, list[Problem]]:
    """Add a file's places and reports to `subjects`. Return its number of reports, and warnings."""
    found: Counter[str] = Counter()
    for location, resource in resources(file, options.limits):
        kind = resource["resourceType"]
        found["SAFR report"] += safr.is_safr_report(resource)
        if kind == "MeasureReport" and _is_personal(resource):
            found["personal report"] += 1
        elif kind in (*PLACE_TYPES, "MeasureReport"):
            found["place" if kind in PLACE_TYPES else "report"] += 1
            subjects.add(location, resource)
        else:
            found["impersonal" if kind in _IMPERSONAL else "other"] += 1
    if (found["other"] or found["personal report"]) and not found["report"]:
        # This stops the import even with --skip-invalid, because a submission publishes the
        # names of its files, and this one may be named after a patient.
        if found["SAFR report"]:
            raise UnreadableError(file.name, "unknown-measure", safr.REFUSAL)
        raise UnreadableError(
            file.name,
            "patient-data",
            f'it holds no MeasureReport whose type is "summary". It may be {_PERSONAL}. Leave it '
            "out, or compute a report from it with `cdc-ld measure`.",
        )
    skipped = found["other"] + found["impersonal"]
    note = f"{counted(skipped, 'resource')} skipped: only reports and their places are read."
    return found["report"] + found["personal report"], [
        SourceLocation(file.name).warning("not-published", note)
    ][:skipped]


def _is_personal(report: Json) -> bool:
    """Return whether a MeasureReport may be about individual people."""
    is_of_people = subject_type(report) in ("Patient", "Practitioner", "RelatedPerson")
    return is_of_people or text(report, "type").lower() != "summary"


def _entry(
    location: SourceLocation,
    resource: Json,
    subjects: SubjectResolver,
    unused: dict[str, list[SourceLocation]],
) -> Entry:
    if safr.is_safr_report(resource):
        problem = location.error("unknown-measure", safr.REFUSAL, "measure")
        return Entry(location, None, problems=[problem])
    if _is_personal(resource):
        message = f"only a summary about a place is read. This report may be {_PERSONAL}."
        return Entry(location, None, problems=[location.error("patient-data", message, "type")])
    if location.part and (name := text(resource, "id")):
        location = SourceLocation(location.file, part=f"{location.part} (id {quoted(name)})")
    problems: list[Problem] = []
    entry = Entry(location, None, problems=problems)
    try:
        entry.report = _report(location, resource, problems, unused)
        if written := text(resource, "date"):
            entry.posted = parse_datetime(written, "date")
    except ReportError as error:
        problems.append(location.error(error.code, str(error), error.field))
    try:
        if (kind := subject_type(resource)) not in ("", *PLACE_TYPES):
            message = f"the subject is a {quoted(kind)}. It must be a Location or an Organization."
            raise ReportError("not-a-hospital", "subject", message)
        entry.hospital = subjects.hospital(location, resource)
    except ReportError as error:
        problems.append(location.error(error.code, str(error), error.field))
    if not (entry.report and entry.hospital):  # lets a copy in another syntax be recognised
        subject, period = part(resource, "subject"), part(resource, "period")
        entry.cells = [
            *(text(resource, name) for name in ("id", "measure", FULL_URL)),
            *(text(subject, name) for name in ("reference", "display")),
            text(part(subject, "identifier"), "value"),
            *(text(period, name) for name in ("start", "end")),
        ]
    return entry


def _report(
    location: SourceLocation,
    resource: Json,
    problems: list[Problem],
    unused: dict[str, list[SourceLocation]],
) -> Report:
    measure = text(resource, "measure")
    name = measure.partition("|")[0].rstrip("/").rpartition("/")[2]
    if name.lower() not in (*_CDC, _COMPUTABLE):
        stated = f"the measure {quoted(name)} is unknown" if name else "measure is missing"
        raise ReportError(
            "unknown-measure",
            "measure",
            f"{stated}. cdc-ld reads {last_segment(CDC_MEASURE)} and {last_segment(COMPUTABLE)}.",
        )
    if (status := text(resource, "status")).lower() not in ("complete", ""):
        raise ReportError(
            "not-actual", "status", f"status is {quoted(status)}. Send it when it is complete."
        )
    if "modifierExtension" in resource:
        message = "it has a modifierExtension, which may change what its counts mean. Remove it."
        raise ReportError("unsupported-content", "modifierExtension", message)
    start, end = period_of(resource)
    if name.lower() == _COMPUTABLE:
        return MeasureReport(
            start, end, measure_groups(resource), COMPUTABLE, measure_extensions(resource)
        )
    day = day_of(start, end)
    values, left = daily_values(resource)
    for code in dict.fromkeys(left):
        unused.setdefault(code, []).append(location)
    if start == end:
        values.setdefault(OBSERVED_AT.name, start)
    elif last_day(end) != day:
        note = f"period reaches into {last_day(end)}. The record's day is its start, {day}."
        problems.append(location.warning("time-assumed", note, "period"))
    record = DailyRecord(day, values, frozenset(masked_counts(resource) - values.keys()))
    return with_carried(record, carried_days(resource))
