"""Measures how the time of `cdc-ld measure` grows with the number of encounters."""

import json
import random
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack
from datetime import date, timedelta
from pathlib import Path

SIZES = (10_000, 100_000)
DAY = date(2020, 9, 9)
_LOCATIONS = {"icu": "1027-2", "ward": "1060-3", "emergency": "1108-0"}
_HSLOC = "https://www.cdc.gov/nhsn/cdaportal/terminology/codesystem/hsloc.html"


def run(scratch: Path, sizes: tuple[int, int] = SIZES) -> dict:
    """Return the command's seconds on bulk-export NDJSON of each size, and their ratio."""
    seconds = {size: _timed(scratch / f"measure-{size}", size) for size in sizes}
    return {"seconds": seconds, "ratio": seconds[sizes[1]] / seconds[sizes[0]]}


def _timed(folder: Path, size: int) -> float:
    (export := folder / "export").mkdir(parents=True, exist_ok=True)
    with ExitStack() as stack:
        streams = {}
        for kind, resource in _resources(size):
            if kind not in streams:
                streams[kind] = stack.enter_context((export / f"{kind}.ndjson").open("w"))
            print(json.dumps({"resourceType": kind, **resource}), file=streams[kind])
    command = [sys.executable, "-m", "cdc_ld", "measure", export, "--data", folder / "site"]
    command += ["--date", str(DAY), "--timezone", "America/Chicago", "--hospital", "90001"]
    started = time.perf_counter()
    done = subprocess.run(command, capture_output=True, check=True)
    seconds = time.perf_counter() - started
    occupied = json.loads(done.stdout)["group"][4]["population"][1]["count"]
    if occupied != size:
        raise RuntimeError(f"{size} patients are in beds, and the report has {occupied}")
    return seconds


def _resources(size: int) -> Iterator[tuple[str, dict]]:
    """Yield invented FHIR resources. Every encounter is open on the day, so none can be skipped."""
    rng = random.Random(1)

    def concept(system: str, code: str) -> dict:
        return {"coding": [{"system": system, "code": code}]}

    for name, code in _LOCATIONS.items():
        yield "Location", {"id": name, "type": [concept(_HSLOC, code)]}
    for number in range(size):
        about = {"id": str(number), "subject": {"reference": f"Patient/{number}"}}
        days = rng.randrange(30)
        born = DAY - timedelta(days=rng.randrange(30, 36_000))
        gender = rng.choice(["female", "male"])
        yield "Patient", {"id": str(number), "gender": gender, "birthDate": str(born)}
        place = {"location": {"reference": f"Location/{rng.choice(list(_LOCATIONS))}"}}
        period = {"start": f"{DAY - timedelta(days=days)}T10:00:00-05:00"}
        yield "Encounter", {**about, "status": "in-progress", "period": period, "location": [place]}
        when = str(DAY - timedelta(days=rng.randint(0, days)))
        result = concept("http://snomed.info/sct", rng.choice(["260373001", "260415000"]))
        test = {"code": concept("http://loinc.org", "94500-6"), "valueCodeableConcept": result}
        yield "Observation", {**about, **test, "status": "final", "effectiveDateTime": when}
        if rng.random() < 0.3:
            code = concept("http://snomed.info/sct", "840539006")
            yield "Condition", {**about, "code": code, "onsetDateTime": when}
        if rng.random() < 0.1:
            procedure = {"code": concept("http://snomed.info/sct", "26763009")}
            procedure |= {"status": "in-progress", "performedPeriod": {"start": when}}
            yield "Procedure", about | procedure


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        print(json.dumps(run(Path(temporary)), indent=2))
