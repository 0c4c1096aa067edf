"""A site with an invented patient's name wherever one can get in, and a search for that name."""

import gzip
import re
import zipfile
from io import BytesIO

import pyoxigraph as ox
from duckdb import connect

from cdc_ld import Site
from tests.formats.have.samples import beds, capacity, document, hospital, tags
from tests.support import record, write_csv
from tests.web.reading import command

NAME = "Zoë Quixwell"
_TRACE = re.compile(rb"q\0?u\0?i\0?x\0?w", re.IGNORECASE)


def planted_site(folder):
    site = Site(folder / "site")

    def run(*words):
        return command(site.path, *words).stdout.strip()

    def table(name, *rows):
        site.publish(write_csv(folder / name, rows))

    table("first.csv", record("1", facilityName="Elm", numBedsOcc=80), record("2", numBeds=60))
    run("release", "clean")
    run("backup", folder / "before.zip")
    table("ZOE_QUIXWELL-discharge.csv", record("1", "2020-05-30", facilityName=f"Elm ({NAME})"))
    only_a_name = {"facilityName": "Zoe Quixwell's ward", "collectionDate": "2020-05-29"}
    table("names.csv", only_a_name | {"numBeds": 7})
    named = "".join(
        tags(SubCategoryBedType=name) + capacity(1, total)
        for name, total in ((NAME, 4), (NAME.upper(), 6))
    )
    body = beds(MedicalSurgical=(2, 10)).replace("</BedCapacity>", f"{named}</BedCapacity>")
    comment = tags(CommentText=f"Holding a bed for {NAME}, 54.")
    (folder / "status.xml").write_text(document(hospital(body + comment, "3")), encoding="utf-8")
    site.publish(folder / "status.xml", submitted_by=f"Nurse of {NAME}")
    run("hospital", "edit", "2", "--website", "https://example.org/Zo%C3%AB-Quixwell")
    run("release", "v1", "--description", f"Until {NAME} left.")
    run("rebase", "https://example.org/beds")
    run("withdraw", "1", "2020-05-30", "--reason", f"It named {NAME}")
    run("hospital", "edit", "1", "--name", "Elm")
    run("init", "--description", f"In memory of {NAME}.")
    run("release", "for-ZoeQuixwell")
    return site


def holders(folder):
    """The files that hold the name once they are unpacked, and the stores whose dump does."""
    found = [p for p in folder.rglob("*") if _TRACE.search(p.name.encode() + _unpacked(p))]
    return found + [p for p in folder.rglob("graph") if _TRACE.search(_dump(p))]


def has_trace(text):
    return bool(_TRACE.search(text.encode()))


def _dump(path):
    return ox.Store.read_only(str(path)).dump(format=ox.RdfFormat.N_QUADS)


def _unpacked(path):
    content = path.read_bytes() if path.is_file() else b""
    if path.suffix == ".gz":
        return gzip.decompress(content)
    if path.suffix == ".zip":
        with zipfile.ZipFile(BytesIO(content)) as archive:
            return b"".join(map(archive.read, archive.namelist()))
    if path.suffix == ".parquet":
        with connect() as database:
            return content + repr(database.read_parquet(str(path)).fetchall()).encode()
    return content
