"""Writes reports and hospitals as FHIR R4, by SANER's PublicHealthMeasureReport profile."""

from collections.abc import Iterable
from datetime import UTC, date, datetime
from decimal import Decimal
from typing import Any

from cdc_ld.formats.fhir.ids import place_id, report_id
from cdc_ld.formats.fhir.systems import system_of
from cdc_ld.kinds.daily.report import DailyRecord
from cdc_ld.kinds.daily.terms import DAILY_FIELDS
from cdc_ld.kinds.measure import codes
from cdc_ld.kinds.measure.report import (
    Group,
    MeasureReport,
    Population,
    Stratifier,
    Stratum,
    as_measure_report,
)
from cdc_ld.model.hospital import Hospital
from cdc_ld.model.identifiers import Identifier

Json = dict[str, Any]

_CORE = "http://hl7.org/fhir/StructureDefinition"
_INTEGERS = range(-(2**31), 2**31)


def measure_report(
    hospital: Hospital, report: DailyRecord | MeasureReport, issued: datetime
) -> Json:
    """Return a hospital's daily record or measure report as a MeasureReport resource."""
    subject, reporter = reference("Location", hospital), reference("Organization", hospital)
    values = report.values if isinstance(report, DailyRecord) else {}
    extensions = [
        {
            "url": codes.OWN_SYSTEM + name,
            "valueString": v.isoformat() if isinstance(v, date) else str(v),
        }
        for name, v in values.items()
        if DAILY_FIELDS[name].type != "count"
    ]
    written = report_about(subject, reporter, as_measure_report(report), issued, extensions)
    return {"resourceType": "MeasureReport", "id": report_id(hospital.id, report.key), **written}


def report_about(
    subject: Json, reporter: Json, report: MeasureReport, issued: datetime, extensions: list[Json]
) -> Json:
    """Return a MeasureReport resource with no id. Its subject need not be one hospital."""
    return _without_empty(
        resourceType="MeasureReport",
        meta={"profile": [codes.REPORT_PROFILE]},
        extension=[*extensions, *_own_extensions(report)],
        status="complete",
        type="summary",
        measure=report.measure,
        subject=subject,
        date=instant(issued),
        reporter=reporter,
        period={"start": instant(report.start), "end": instant(report.end)},
        group=[_group(report.measure, group) for group in report.groups],
    )


def location(hospital: Hospital) -> Json:
    """Return a hospital as a Location resource."""
    position = {"longitude": _number(hospital.longitude), "latitude": _number(hospital.latitude)}
    return _without_empty(
        resourceType="Location",
        id=place_id(hospital.id),
        identifier=[identifier(each) for each in hospital.identifiers],
        status="active",
        name=hospital.name,
        mode="instance",
        type=[_concept(codes.LOCATION_TYPE_SYSTEM, "HOSP")],
        telecom=_telecom(hospital),
        address=_address(hospital),
        physicalType=_concept(codes.PHYSICAL_TYPE_SYSTEM, "si"),
        position=None if None in position.values() else position,
        managingOrganization=reference("Organization", hospital),
    )


def organization(hospital: Hospital) -> Json:
    """Return a hospital as an Organization resource."""
    return _without_empty(
        resourceType="Organization",
        id=place_id(hospital.id),
        identifier=[identifier(each) for each in hospital.identifiers],
        active=True,
        type=[_concept(codes.ORGANIZATION_TYPE_SYSTEM, "prov")],
        name=hospital.name,
        telecom=_telecom(hospital),
        address=list(filter(None, [_address(hospital)])),
    )


def bundle(resources: Iterable[Json], base: str | None = None) -> Json:
    """Return a collection Bundle. `base` is the URL of the service that has the resources."""
    entries = [entry(resource, base) for resource in resources]
    return _without_empty(resourceType="Bundle", type="collection", entry=entries)


def entry(resource: Json, base: str | None) -> Json:
    """Return a Bundle entry for a resource. It has a fullUrl if `base` is given."""
    url = base and f"{base}/{resource['resourceType']}/{resource['id']}"
    return _without_empty(fullUrl=url, resource=resource)


def reference(resource_type: str, hospital: Hospital) -> Json:
    """Return a Reference to a hospital's Location or Organization."""
    return _without_empty(
        reference=f"{resource_type}/{place_id(hospital.id)}",
        identifier=identifier(hospital.identifiers[0]),
        display=hospital.name,
    )


def identifier(own: Identifier) -> Json:
    """Return a hospital's identifier as a FHIR Identifier."""
    return _without_empty(system=system_of(own.scheme), value=own.value)


def instant(moment: datetime) -> str:
    """Return a time as the profile requires it: in whole seconds, with a numeric offset.

    A time with no zone is written as UTC.
    """
    return moment.replace(tzinfo=moment.tzinfo or UTC).isoformat(timespec="seconds")


def _own_extensions(report: MeasureReport) -> list[Json]:
    return [
        {"url": codes.OWN_SYSTEM + name}
        | ({"valueDate": v.isoformat()} if isinstance(v, date) else {"valueInteger": _number(v)})
        for name, v in report.extensions.items()
    ]


def _group(measure: str, group: Group) -> Json:
    # The profile allows no stratifier without strata, and leaving one out loses nothing.
    stratifiers = [each for each in group.stratifiers if each.strata or each.withheld]
    return _without_empty(
        code=_concept(codes.GROUP_SYSTEM, group.code),
        population=[_population(measure, group, each) for each in group.populations],
        measureScore=_without_empty(value=_number(group.score)),
        stratifier=[_stratifier(measure, group, each) for each in stratifiers],
    )


def _population(measure: str, group: Group, population: Population) -> Json:
    name, count = population.code, population.count
    is_ours = measure == codes.CDC_MEASURE and name not in codes.CDC_POPULATIONS
    system = codes.OWN_SYSTEM if is_ours else codes.POPULATION_SYSTEM
    code = _concept(system, "numbeds" if name == "numBeds" else name)  # as the guide spells it
    if its_role := codes.role(measure, group.code, name):
        roles = codes.COMPLEMENT_SYSTEM if its_role == codes.COMPLEMENT else codes.ROLE_SYSTEM
        code["coding"].append({"system": roles, "code": its_role})
    if label := DAILY_FIELDS[name].label if name in DAILY_FIELDS else codes.LABELS.get(name):
        code["text"] = label
    if count is None:
        return {"code": code, "_count": absent("masked" if population.is_suppressed else "unknown")}
    if isinstance(count, int) and count in _INTEGERS:
        return {"code": code, "count": count}
    # A site's own shapes may allow a count that FHIR's integer cannot hold. Keep it exact, as text.
    unfit = absent("not-permitted")
    unfit["extension"].append({"url": f"{_CORE}/originalText", "valueString": str(count)})
    return {"code": code, "_count": unfit}


def _stratifier(measure: str, group: Group, stratifier: Stratifier) -> Json:
    code = {"text": stratifier.code}

    def stratum(each: Stratum) -> Json:
        return _without_empty(
            component=[{"code": code, "value": {"text": each.value}}],
            population=[_population(measure, group, own) for own in each.populations],
            measureScore=_without_empty(value=_number(each.score)),
        )

    if not stratifier.withheld:
        return {"code": [code], "stratum": list(map(stratum, stratifier.strata))}
    # The profile requires a stratum, so there is one, with its value and its counts masked.
    blanks = [Population(each.code, None, is_suppressed=True) for each in group.populations]
    masked = {
        "component": [{"code": code, "value": absent("masked")}],
        "population": [_population(measure, group, blank) for blank in blanks],
    }
    return {**absent("masked"), "code": [code], "stratum": [masked]}


def _address(hospital: Hospital) -> Json:
    return _without_empty(
        line=list(filter(None, [hospital.street])),
        city=hospital.city,
        district=hospital.county,
        state=hospital.state,
        postalCode=hospital.zip,
    )


def _telecom(hospital: Hospital) -> list[Json]:
    contacts = {"phone": hospital.telephone, "url": hospital.website}
    return [{"system": system, "value": value} for system, value in contacts.items() if value]


def _number(value: Decimal | int | str | None) -> int | float | None:
    if value is None or isinstance(value, str):
        return None
    return int(value) if value == int(value) else float(value)


def absent(reason: str) -> Json:
    """Return an element that has only a data-absent-reason, such as `unknown` or `masked`."""
    return {"extension": [{"url": f"{_CORE}/data-absent-reason", "valueCode": reason}]}


def _concept(system: str, code: str) -> Json:
    return {"coding": [{"system": system, "code": code}]}


def _without_empty(**elements: Any) -> Json:
    """Return the elements that have a value. FHIR's JSON allows no null and nothing empty."""
    return {name: value for name, value in elements.items() if value not in (None, "", [], {})}
