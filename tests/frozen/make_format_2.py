"""Makes `format-2.tar.gz`: a data folder of format 2, its quads as N-Quads, and a backup of it.

    python -m tests.frozen.make_format_2

Until a release has written format 2, add to `_steps` whatever the format gains, and run this again.
After that release, the archive is never made again. Its hospitals are invented.
"""

import tarfile
import tempfile
from pathlib import Path

import pyoxigraph as ox

from cdc_ld.store.folder import FORMAT_VERSION, DataFolder
from tests.every_kind import every_kind
from tests.formats.oregon.extracts import extract, patients
from tests.publish.stored import DAY, status
from tests.support import ROOT, record, write_csv
from tests.web.reading import command

ARCHIVE = Path(__file__).with_name("format-2.tar.gz")
_PATIENTS = ROOT / "tests/measure/inputs/codes.ndjson"
BASE = "https://example.org/capacity"


def _steps(site, scratch):
    """Add what format 1 does not have."""

    def publish(name, *rows, **options):
        site.publish(write_csv(scratch / name, rows), **options)

    full = [record("flagged", numBedsOcc=130), record("mended", numBeds=100, numBedsOcc=104)]
    publish("full.csv", *full, record("no-beds", numBeds="", numICUBeds=4), rules="as-reported")
    publish("mended.csv", record("mended", numBeds=110, numBedsOcc=104))
    publish("beds.csv", record("merged", f"{DAY} 20:00", 50, numBedsOcc=40))
    icu = record("merged", f"{DAY} 08:00", "", numICUBeds=6, numICUBedsOcc=5)
    publish("icu.csv", icu, merge=True)
    publish("small.csv", record("suppressed", numC19HospPats="suppressed"))
    site.publish(status(scratch, 8, 10001, "77"), rules="as-reported")
    for day, options in {19: ("--beds", "20", "--icu-beds", "4"), 20: ()}.items():
        dated = ("--date", f"2021-02-{day}", "--timezone", "UTC", "--hospital", "carried")
        command(site.path, "measure", _PATIENTS, *dated, *options, "--publish")
    ill = patients(20, PatientCOVIDStatus="Confirmed", PatientAdmitDate="2020-01-01")
    child = patients(1, "Peds ICU", PatientCOVIDStatus="Confirmed", PatientAdmitDate="2020-11-19")
    publish("extract.csv", *extract(ill, child, FacilityID="withheld", Facility="Birch Valley"))
    publish("mistake.csv", record("mended", numBeds=111), record("mistaken", facilityName="Zed Q"))
    command(site.path, "revert", DataFolder(site.path).current().number, "--reason", "A mistake")
    command(site.path, "hospital", "add", "removed", "--name", "Added by mistake")
    command(site.path, "hospital", "remove", "removed")
    command(site.path, "release", "with-flags")
    old_report = f"/hospitals/1/records/{DAY}"
    command(site.path, "erase", "Zed Q", "--report", old_report, "--yes")


def main():
    assert FORMAT_VERSION == 2, "this checkout no longer writes format 2"
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        site = every_kind(scratch, "--base-url", BASE)
        _steps(site, scratch)
        command(site.path, "backup", scratch / "backup.zip")
        DataFolder(site.path).current().store.dump(scratch / "format-2.nq", ox.RdfFormat.N_QUADS)
        with tarfile.open(ARCHIVE, "w:gz") as archive:
            archive.add(site.path, "format-2", filter=_without_owner)
            for member in ("format-2.nq", "backup.zip"):
                archive.add(scratch / member, member, filter=_without_owner)


def _without_owner(member):
    return member.replace(uid=0, gid=0, uname="", gname="", deep=False)


if __name__ == "__main__":
    main()
