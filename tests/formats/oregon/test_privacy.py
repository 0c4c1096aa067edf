"""Tests that marker values planted in patients' rows appear in no output, log or stored file."""

import gzip
import io
import re

import pyoxigraph as ox
import pytest
import requests

from cdc_ld.store.folder import DataFolder
from tests.formats.oregon.extracts import beds, censuses, extract, patients, saved
from tests.support import serving

PLANTED = {
    "Room": "Qroom",
    "Bed": "Qbed",
    "PatientCOVIDStatus": "Qlab IgG seen",
    "PatientAdmitDate": "2020-11-03T04:47:53Z",
    "patientAge": "90+",
}
MARKS = ("Qroom", "Qbed", "Qlab", "2020-11-03", "04:47:53", '"90+"', ",90+", ">90+<")


def found(content):
    """Return the planted markers that appear in the content."""
    content = content if isinstance(content, bytes) else content.encode()
    return [mark for mark in MARKS if mark.lower().encode() in content.lower()]


def found_in_folder(site):
    """Return the markers in the site's files, or in its quads, which the store compresses."""
    quads = DataFolder(site.path).current().store.dump(format=ox.RdfFormat.N_QUADS)
    files = [path.read_bytes() for path in site.path.rglob("*") if path.is_file()]
    return found(b"\n".join([quads, *files]))


@pytest.fixture
def text(site):
    """Return the CSV text of an extract that has the planted markers."""
    rooms = [patients(1, **PLANTED | {"Room": f"Qroom{n}"})[0] for n in range(3)]
    text = saved(site, extract(rooms, beds(1))).read_text()
    assert len(found(text)) == 6
    return text


def without_header(text):
    """Return CSV text without its first line."""
    return text.partition("\n")[2]


def swapping(one, other):
    """Return a function that swaps two headers in CSV text."""
    names = {one: other, other: one}
    return lambda text: re.sub(rf"\b({one}|{other})\b", lambda m: names[m[0]], text, count=2)


def transposed(text):
    """Return CSV text with its rows and columns exchanged."""
    columns = zip(*(line.split(",") for line in text.splitlines()), strict=True)
    return "\n".join(map(",".join, columns))


DAMAGE = {
    "no header": without_header,
    "no header, and digits for flags": lambda t: re.sub("True|False", "1", without_header(t)),
    "no header, and an odd delimiter": lambda t: without_header(t).replace(",", "~"),
    "a header in other words": lambda t: "a,b,c\n" + without_header(t),
    "a header that runs into a row": lambda t: t.replace("\n", ",", 1),
    "a row above the header": lambda t: t.splitlines(True)[1] + t,
    "a column missing": lambda t: t.replace("isActive", "Live"),
    "room and level swapped": swapping("Room", "LevelofCareGroup"),
    "room and id swapped": swapping("Room", "FacilityID"),
    "room and name swapped": swapping("Room", "Facility"),
    "cells lost": lambda t: t.replace("Alder Health,Alder Creek Hospital,7001,", "", 1),
    "a cell too many": lambda t: t.replace("Alder Health", "Alder, Inc", 1),
    "an open quotation mark": lambda t: t.replace("Qbed", '"Qbed', 1),
    "a repeated bed": lambda t: t.replace("Qroom1", "Qroom0"),
    "transposed": transposed,
}


@pytest.mark.parametrize("damage", DAMAGE)
def test_no_error_or_rejects_file_quotes_a_patient(cli, text, tmp_path, damage):
    path, rejects = tmp_path / "beds.csv", tmp_path / "rejects.csv"
    path.write_text(DAMAGE[damage](text))
    for options in ([], ["--format", "oregon"], ["--mapping", "directory"]):
        result = cli("import", path, "--json", "--rejects", rejects, *options)
        assert result.exit_code == 1
        assert found(result.output + rejects.read_text(encoding="utf-8")) == []


def test_the_data_folder_and_the_log_hold_no_patient_at_any_step(site, cli, text):
    cli("init")
    token = cli("token", "create").stdout.strip()
    with serving(site.path, "--workers", "1") as server:
        url = f"{server.url}/submit"
        refused = {"file": ("bad.csv", DAMAGE["cells lost"](text))}
        bad = requests.post(url, {"token": token}, files=refused, timeout=60)
        checked = requests.post(url, {"token": token}, files={"file": ("a.csv", text)}, timeout=60)
        assert len(list(site.path.glob("drafts/*/0"))) == 2
        assert found_in_folder(site) == []
        ticket = re.search(r'name="ticket" value="(.+?)"', checked.text)[1]
        done = requests.post(url, {"ticket": ticket, "publish": "all"}, timeout=60)
        page = requests.get(f"{server.url}/hospitals/7001/censuses/2020-11-20T120000", timeout=60)
        answers = (bad, checked, done, page)
        assert [answer.status_code for answer in answers] == [422, 200, 200, 200]
        assert found("".join(answer.text for answer in answers) + server.log.read_text()) == []
    assert found_in_folder(site) == []


def test_a_gzip_file_is_not_unpacked_in_the_data_folder(site, cli, text, tmp_path):
    cli("init")
    (tmp_path / "beds.csv.gz").write_bytes(gzip.compress(text.encode()))
    seen = []
    site.publish(tmp_path / "beds.csv.gz", progress=lambda *_: seen.append(found_in_folder(site)))
    assert seen and not any(seen)
    assert len(censuses(site)) == 1


def test_an_upload_that_is_damaged_while_it_waits_is_not_published(site, cli, client, text):
    token = cli("token", "create").stdout.strip()
    sent = {"token": token, "file": (io.BytesIO(text.encode()), "a.csv")}
    ticket = re.search(r'name="ticket" value="(.+?)"', client.post("/submit", data=sent).text)[1]
    (waiting,) = site.path.glob("drafts/*/0")
    waiting.write_bytes(waiting.read_bytes()[:-100])
    answer = client.post("/submit", data={"ticket": ticket, "publish": "all"})
    assert (answer.status_code, censuses(site)) == (400, [])
    assert "damaged while it waited" in answer.text
