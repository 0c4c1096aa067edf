"""Generates CDC's daily counts. They depend on nothing but the hospital and the day."""

import math
import random
from datetime import date

from cdc_ld.kinds.daily.terms import CDC_COUNTS
from cdc_ld.sample.hospitals import SampleHospital

Counts = dict[str, int]
"""One day's counts, by CDC's names."""

# The day of the year of each wave's peak, its width in days, and the share of beds that it fills.
_WAVES = ((8, 26, 0.24), (118, 17, 0.06), (232, 22, 0.13))


def daily_counts(sample: SampleHospital, day: date) -> Counts | None:
    """Return a hospital's counts for a day, or None if it sent no report on that day."""
    chance = random.Random(f"{sample.hospital.id} {day}")
    is_silent_week = random.Random(f"{sample.hospital.id} {day.toordinal() // 7}").random() < 0.012
    if is_silent_week or chance.random() < 0.01:
        return None
    today = day.timetuple().tm_yday - sample.lag
    wave = 0.012 + sum(
        height * math.exp(-((((today - peak + 182) % 365 - 182) / width) ** 2) / 2)
        for peak, width, height in _WAVES
    )

    def about(mean: float, most: int) -> int:
        return max(0, min(most, round(chance.gauss(mean, 0.3 * math.sqrt(mean)))))

    beds = round(sample.beds * (1.08 if wave > 0.17 else 1))
    icu_beds, ventilators = max(4, round(beds * 0.12)), max(3, round(sample.beds * 0.14))
    weekend = 0.035 if day.weekday() >= 5 else 0
    occupied = about(beds * (sample.usual_occupancy + 0.75 * wave - weekend), beds)
    # At the top of a wave a few ICUs have more patients than beds, and those records are flagged.
    overflow = 2 if wave > 0.24 and sample.usual_occupancy > 0.75 else 0
    icu_occupied = about(icu_beds * (sample.usual_occupancy + 1.2 * wave), icu_beds + overflow)
    in_use = about(icu_occupied * (0.3 + wave), ventilators)
    covid = about(beds * wave, occupied)
    waiting = about(covid * wave * 0.4, covid)
    counts = [
        *(round(beds * 1.15), beds, occupied, icu_beds, icu_occupied, ventilators, in_use, covid),
        *(about(covid * 0.11, in_use), about(covid * 0.03, covid), waiting),
        *(about(waiting * 0.08, in_use), about(covid * 0.014, covid)),
    ]
    return {field.name: count for field, count in zip(CDC_COUNTS, counts, strict=True)}
