"""Tests of the census figures that depend on earlier censuses."""

from datetime import date, timedelta

import pytest

from cdc_ld.kinds.census.history import six_months_before
from tests.formats.oregon.extracts import beds, extract, figures, patients, publish, saved, values
from tests.support import triples

pytestmark = pytest.mark.usefixtures("no_threshold")

TODAY = date(2020, 11, 20)
PEAK = ("census", "peakCensus", "occupancy", "historyDays", "shortHistory")
GROWTH = ("covidAdmissionsLastWeek", "covidAdmissionsPriorWeek", "covidAdmissionsGrowth")


def emergency(days_ago, census, time="12:00"):
    """Return an extract of an ED with `census` patients and one empty bed."""
    at = f"{TODAY - timedelta(days_ago)}T{time}:00Z"
    return extract(beds(census + 1, "ED Adult", census), at=at)


def admissions(days_ago, number, time="12:00"):
    """Return an extract with `number` COVID-19 patients who were admitted the day before.

    It also has three who must not count: a COVID-19 patient from long before, one from the same
    day, and a patient without COVID-19 from the day before.
    """
    day = TODAY - timedelta(days_ago)

    def admitted(number, back, status):
        when = f"{day - timedelta(back)}T00:30:00Z"
        return patients(number, PatientAdmitDate=when, PatientCOVIDStatus=status)

    others = admitted(1, 9, "Confirmed") + admitted(1, 0, "Confirmed") + admitted(1, 1, "")
    return extract(others, admitted(number, 1, "Suspected"), at=f"{day}T{time}:00Z")


def joined(tables):
    """Return the rows of several extracts as one table."""
    return [row for table in tables for row in table]


def test_ed_census_is_over_the_95th_percentile_of_its_hour_in_six_months(site):
    # Of 1 to 20, the 95th percentile has rank 0.95 * 20 = 19. May 19 is over six months ago.
    history = [emergency(n, n, "12:40") for n in range(1, 21)]
    ignored = [emergency(185, 40), emergency(1, 40, "13:00"), emergency(2, 40, "12:10")]
    site.publish(saved(site, joined(history[:10] + ignored + [emergency(-1, 40)])))
    site.publish(saved(site, emergency(0, 38) + joined(history[10:])))
    assert figures(site, "ed-total", *PEAK) == (38, 19, "2", 20, True)  # 38 / 19
    assert figures(site, "ed-adult", *PEAK) == (38, 19, "2", 20, True)


def test_history_is_short_under_nine_in_ten_days(site):
    # May 20 to November 19 are 184 days, and 0.9 * 184 = 165.6.
    site.publish(saved(site, joined(emergency(n, 0) for n in range(167))))
    assert figures(site, "ed-total", *PEAK) == (0, 0, None, 166, False)  # 0 / 0
    assert figures(site, "ed-total", *PEAK[3:], key="2020-11-19T120000") == (165, True)


def test_six_months_before_a_long_months_end_is_the_short_months_end():
    assert six_months_before(date(2020, 8, 31)) == date(2020, 2, 29)
    assert six_months_before(date(2021, 6, 1)) == date(2020, 12, 1)


def test_the_same_file_changes_nothing_even_after_older_ones_came_in(site):
    today = saved(site, emergency(0, 3))
    site.publish(today)
    assert figures(site, "ed-total", *PEAK) == (3, None, None, 0, True)
    older = saved(site, emergency(1, 4) + emergency(2, 5))
    site.publish(older)
    before = triples(site)
    assert (site.publish(today).unchanged, site.publish(older).unchanged) == (1, 2)
    assert triples(site) == before
    site.publish(saved(site, emergency(0, 4)))
    assert figures(site, "ed-total", *PEAK) == (4, 5, "0.8", 2, True)


def test_growth_compares_the_last_seven_days_with_the_seven_before(site):
    daily = [*(3, 1, 2, 2, 0, 4, 3), *(1, 2, 0, 3, 1, 1, 2)]
    tables = [admissions(back, number) for back, number in enumerate(daily)]
    site.publish(saved(site, joined(tables[5:]) + admissions(6, 0, "23:00")))
    site.publish(saved(site, joined(tables[:5])))
    # (15 / 7 - 10 / 7) / (10 / 7)
    assert figures(site, "", "covidAdmissions", *GROWTH) == (3, 15, 10, "0.5")
    assert figures(site, "", *GROWTH, key="2020-11-19T120000") == (None, None, None)  # 13 days


def test_growth_from_no_admissions_has_no_value(site):
    site.publish(saved(site, joined(admissions(back, int(back < 7)) for back in range(14))))
    assert figures(site, "", *GROWTH) == (7, 0, None)


def test_admissions_have_no_value_if_a_covid_patient_has_no_admission_date(site):
    summary = publish(site, patients(1, PatientCOVIDStatus="Confirmed"))
    assert figures(site, "", "covidAdmissions") == (None,)
    assert [p.field for p in summary.warnings] == ["PatientAdmitDate"]


@pytest.mark.parametrize("time", ["12:00", "13:00"])
@pytest.mark.parametrize(("number", "is_doubted"), [(17, True), (18, False)])
def test_losing_over_a_tenth_of_the_beds_is_a_warning(site, time, number, is_doubted):
    # 0.9 * 20 = 18
    publish(site, beds(20))
    warnings = publish(site, beds(number), at=f"{TODAY}T{time}:00Z").warnings
    doubt = "this census has 17 beds, and the one of 2020-11-20 12:00 had 20."
    assert any(p.message.startswith(doubt) for p in warnings) == bool(warnings) == is_doubted
    # A correction replaces the census. A later one that looks cut does not replace its record.
    record_beds = 20 if is_doubted and time == "13:00" else number
    assert values(site, f"records/{TODAY}")["cvdNumBeds"] == record_beds


def test_closing_surge_beds_is_no_loss_of_beds(site):
    publish(site, beds(5), beds(5, BedType="Surge"))
    closed = beds(5, BedType="Surge", isActive=False)
    assert publish(site, beds(5), closed, at=f"{TODAY}T13:00:00Z").warnings == ()
