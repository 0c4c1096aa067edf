import shutil
from datetime import date, timedelta

import pytest
import requests

from cdc_ld import Site
from tests.support import free_port, record, serving, write_csv
from tests.web.reading import FORMULA, HTML, SCRIPT, client_for, command


def _listed(id, name, county, state, latitude, longitude, **more):
    details = {"Id": id, "Name": name, "County": county, "State": state}
    details |= {"Latitude": latitude, "Longitude": longitude, **more}
    return {f"facility{name}": value for name, value in details.items()}


@pytest.fixture(scope="session")
def varied(tmp_path_factory):
    """Return a small site under a sub-path, with one of everything. Tests only read it."""
    folder = tmp_path_factory.mktemp("varied")
    site = Site(folder / "site")
    about = ["--publisher", "Larkspur Health", "--license", "https://example.org/license"]
    command(site.path, "init", "--base-url", f"http://127.0.0.1:{free_port()}/open/beds", *about)
    contact = {"Phone": "2125550142", "Website": "https://example.org/marys"}
    directory = [
        _listed("1", "St. Mary's Hôpital", "Kings", "NY", 40.65, -73.95, **contact),
        _listed("2", SCRIPT, "Queens", "NY", 40.7, -73.8, Website="javascript:alert(1)"),
        _listed("3", FORMULA, "Essex", "NJ", 40.78, -74.2),
        _listed("4", "Silent General", "Essex", "NJ", 40.8, -74.3),
    ]
    site.publish(write_csv(folder / "directory.csv", directory), add_hospitals=True)
    icu = {"numICUBeds": 20, "numICUBedsOcc": 10, "numVent": 8, "numVentUse": 2}
    days = [date(2020, 5, 1) + timedelta(days=n) for n in range(33) if n != 10]
    records = [record("1", day, 100, numBedsOcc=50, numC19HospPats=day.day, **icu) for day in days]
    records += [
        record("2", "2020-06-02", 1000, numBedsOcc=990, numICUBeds=10, numICUBedsOcc=9),
        record("3", "2020-06-02", 40, numC19HospPats=0),
    ]
    site.publish(write_csv(folder / "records.csv", records))
    site.publish(write_csv(folder / "fix.csv", [records[0] | {"numBedsOcc": 51}]))
    week = {"hospital_pk": "990001", "hospital_name": "Weekly Memorial", "state": "RI"}
    week |= {"inpatient_beds_7_day_avg": 80.5, "inpatient_beds_used_7_day_avg": 60.3}
    week |= {"inpatient_beds_used_covid_7_day_avg": -999999}
    weeks = [week | {"collection_week": day} for day in ("2020-05-15", "2020-05-22")]
    site.publish(write_csv(folder / "weeks.csv", weeks), mapping="hhs-weekly")
    command(site.path, "hospital", "link", "1", "ccn-330999")
    return site


@pytest.fixture(scope="session")
def varied_base(varied):
    with client_for(varied.path) as client:
        return client.get("/robots.txt").text.split()[-1].removesuffix("/sitemap.xml")


@pytest.fixture(scope="session")
def varied_client(varied):
    with client_for(varied.path) as client:
        yield client


@pytest.fixture(scope="session")
def varied_server(varied, varied_base):
    """Yield a server that listens at the site's base URL."""
    with serving(varied.path, port=int(varied_base.split(":")[2].split("/")[0])) as server:
        yield server


@pytest.fixture
def varied_copy(varied, tmp_path):
    return Site(shutil.copytree(varied.path, tmp_path / "copy"))


@pytest.fixture
def visitor():
    with requests.Session() as session:
        session.headers.update(HTML)
        session.trust_env = False
        yield session
