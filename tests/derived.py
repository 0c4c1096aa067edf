"""A small site with a daily record of each origin, and a capacity that is carried forward."""

import json
from datetime import datetime

from cdc_ld import Site
from cdc_ld.kinds.measure import codes
from cdc_ld.kinds.report_triples import report_lines
from cdc_ld.model.vocabulary import PROV
from cdc_ld.publish.figure_times import figure_time_lines
from cdc_ld.rdf.terms import link_line
from cdc_ld.store.change import Change
from cdc_ld.store.folder import DataFolder
from cdc_ld.store.lookup import stored_document
from tests.formats.have.samples import beds, document, hospital
from tests.formats.oregon import extracts
from tests.support import BASE, record, write_csv

DAY, CARRIED_DAY = "2021-02-20", "2021-02-18"
SOURCES = {
    "2": f"{BASE}/hospitals/2/status/2021-02-20-20210220T160000Z",
    "3": f"{BASE}/hospitals/3/measures/2021-02-20-computable",
    "7001": f"{BASE}/hospitals/7001/censuses/2021-02-20T080000",
}
"""The source of each derived record of DAY, by hospital. Hospital 1 sent its own record."""


def derived_site(folder):
    """Return the site. On DAY, its hospitals have 80 of 100, 88 of 110, 15 of 20 and 61 of 90."""
    site = Site(folder / "site")
    places = [
        {
            "facilityId": id,
            "facilityName": name,
            "facilityState": "PA",
            "facilityLatitude": 41 + n,
            "facilityLongitude": -80 + n % 2,
        }
        for n, (id, name) in enumerate(
            {"1": "Alder", "2": "Birch", "3": "Cedar", "7001": "Elm"}.items()
        )
    ]
    site.publish(write_csv(folder / "places.csv", places), add_hospitals=True)
    sent = [
        record("1", DAY, 100, numBedsOcc=80, numICUBeds=10, numICUBedsOcc=5),
        *(record(id, f"2021-02-{day}", 20, numBedsOcc=day) for id in "13" for day in (17, 18, 19)),
    ]
    site.publish(write_csv(folder / "sent.csv", sent))
    counts = beds(AdultICU=(2, 10), MedicalSurgical=(20, 100))
    status = hospital(counts, id="2", name="Birch", time=f"{DAY}T08:00:00-08:00")
    (folder / "status.xml").write_text(document(status))
    (folder / "measure.json").write_text(json.dumps(measure_report()))
    site.publish(folder / "status.xml")
    site.publish(folder / "measure.json", hospital="3")
    extracts.publish(site, extracts.beds(90, occupied=61), at=f"{DAY}T08:00:00")
    _set_times(site, f"{BASE}/hospitals/3/records/{DAY}")
    return site


def measure_report():
    """Return a report of the computable measure for DAY, with 15 of 20 beds in use."""

    def counts(beds, occupied):
        pairs = ((codes.BEDS_TOTAL, beds), (codes.BEDS_OCCUPIED, occupied))
        return {"population": [{"code": {"text": code}, "count": n} for code, n in pairs]}

    strata = [
        {"value": {"text": codes.ICU}, **counts(4, 1)},
        {"value": {"text": codes.NON_ICU}, **counts(16, 14)},
    ]
    by_place = {"code": {"text": codes.BY_TYPE_OF_LOCATION}, "stratum": strata}
    return {
        "resourceType": "MeasureReport",
        "status": "complete",
        "type": "summary",
        "measure": codes.COMPUTABLE,
        "period": {"start": DAY, "end": DAY},
        "group": [{"code": {"text": "Beds"}, **counts(20, 15), "stratifier": [by_place]}],
    }


def _set_times(site, iri):
    """Date the record's numBeds two days back, and take numICUBeds from another time of day."""
    times = {"numBeds": datetime.fromisoformat(CARRIED_DAY), "numICUBeds": datetime(2021, 2, 20, 9)}
    folder = DataFolder(site.path)
    with folder.writing(), Change(folder, folder.current()) as change:
        lines = report_lines(stored_document(folder.current(), iri), iri)
        origin = link_line(f"{iri}#numICUBeds", PROV.wasDerivedFrom, SOURCES["3"])
        change.archive(lines)
        change.add("".join([*lines, *figure_time_lines(iri, times), origin]))
        change.commit("edit", "Tests", {})
