"""The demo's invented hospitals."""

import random
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal

from cdc_ld.model.hospital import Hospital
from cdc_ld.model.identifiers import parse_identifier

_STARTS = ("Alder", "Bram", "Cinder", "Dun", "Elder", "Fenn", "Gorse", "Harrow", "Isen", "Juni")
_ENDS = ("mere", "wick", "stead", "holt")
_TYPES = ("General Hospital", "Medical Center", "Community Hospital", "Regional Hospital")
# A real state's code, so that queries by state work, with an invented county and its middle.
_COUNTIES = (
    ("NE", "Larkspur", 41.2, -97.4),
    ("NE", "Tamarisk", 41.4, -100.2),
    ("KS", "Quillon", 38.9, -96.3),
    ("KS", "Sorrel", 38.2, -99.4),
    ("IA", "Wrenfield", 41.9, -93.8),
    ("MO", "Yarrow", 38.6, -93.1),
)


@dataclass(frozen=True, slots=True)
class SampleHospital:
    """An invented hospital, and the figures from which its counts are generated."""

    hospital: Hospital
    beds: int
    usual_occupancy: float
    lag: int
    """The days by which a wave of cases reaches it later than the others."""


def sample_hospitals() -> Iterator[SampleHospital]:
    """Yield the same 40 hospitals at every call."""
    towns = [start + end for end in _ENDS for start in _STARTS]
    for number, town in enumerate(towns, 1):
        chance = random.Random(number)
        state, county, latitude, longitude = _COUNTIES[number % len(_COUNTIES)]
        hospital = Hospital(
            (parse_identifier(f"sample-{number:02}"),),
            name=f"{town} {chance.choice(_TYPES)}",
            street=f"{93 + 7 * number} Sample Street",
            city=town,
            county=county,
            state=state,
            telephone=f"555-01{number - 1:02}",
            latitude=Decimal(str(round(latitude + chance.uniform(-0.8, 0.8), 4))),
            longitude=Decimal(str(round(longitude + chance.uniform(-1.2, 1.2), 4))),
        )
        yield SampleHospital(
            hospital.as_curated(),
            beds=min(900, max(25, round(chance.lognormvariate(5.1, 0.7)))),
            usual_occupancy=chance.uniform(0.5, 0.76),
            lag=round((longitude + 97) * -3 + chance.uniform(-6, 6)),
        )
