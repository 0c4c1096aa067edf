from datetime import date, timedelta
from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from cdc_ld.web.data.figures import Listing
from cdc_ld.web.render import filters
from cdc_ld.web.render.charts import ChartLine, line_chart
from cdc_ld.web.render.map import hospital_plot


def _chart(values, step=1):
    return line_chart("Beds", [ChartLine("In use", "first", values)], values, step)


def test_a_span_of_years_has_a_tick_for_each():
    chart = _chart({date(2020, 3, 26): 1, date(2025, 11, 7): 2})
    assert [text for _, text in chart.x_ticks] == ["2021", "2022", "2023", "2024", "2025"]


@given(st.dates(date(2000, 1, 1), date(2030, 1, 1)), st.integers(2, 4000), st.integers(0, 10**7))
def test_ticks_are_enough_to_read_by_and_lie_on_the_chart(first, days, value):
    chart = _chart({first: 0, first + timedelta(days=days): value})
    assert 3 <= len(chart.x_ticks) <= 7
    assert all(0 <= position <= 100 for position, _ in chart.x_ticks + chart.y_ticks)
    assert int(chart.y_ticks[-1][1].replace(",", "")) >= value


def test_years_with_no_reports_are_shortened_and_stay_a_gap():
    starts = {date(2020, 3, 26): 420, date(2025, 9, 1): 68}
    chart = _chart(
        {day + timedelta(days=n): 5 for day, count in starts.items() for n in range(count)}
    )
    [(_, joined, _)] = chart.paths
    ticks = {text: position for position, text in chart.x_ticks}
    assert joined.count("M") == 2
    assert ticks["Mar 2020"] == 0 and ticks["Sep 2025"] == pytest.approx(sum(chart.axis_break))
    assert 70 < chart.axis_break[0] < 90 and not any(
        text[-4:] in ("2022", "2024") for text in ticks
    )


def test_a_value_with_no_neighbour_is_a_dot():
    weeks = {
        date(2021, 1, 1): 1,
        date(2021, 1, 8): 2,
        date(2021, 1, 15): None,
        date(2021, 1, 22): 3,
    }
    [(_, joined, dots)] = _chart(weeks, step=7).paths
    assert (joined.count("L"), dots.count("M")) == (1, 1)


def test_a_misplaced_hospital_does_not_put_its_states_name_on_the_plot():
    states = ["CA", "NV", "UT", "CO", "KS", "MO", "KY"]
    places = [(state, 38, -120 + 6 * n) for n, state in enumerate(states)] * 5
    places += [("PR", 18, -66), ("PR", 18, -67), ("PR", 26, -98)]
    listings = [
        Listing(f"h{n}", state=state, latitude=Decimal(y), longitude=Decimal(x))
        for n, (state, y, x) in enumerate(places)
    ]
    plot = hospital_plot(listings, {})
    assert ([name for _, _, name in plot.labels], plot.not_drawn) == (states, 2)


@pytest.mark.parametrize(
    ("share", "text"),
    [
        (0, "0%"),
        (0.004, "<1%"),
        (0.125, "13%"),
        (0.996, ">99%"),
        (1, "100%"),
        (1.004, ">100%"),
        (2.1, "210%"),
    ],
)
def test_a_percentage_never_rounds_to_full_or_empty(share, text):
    assert filters.percent(share) == text


@pytest.mark.parametrize("text", ["555-0142", "+44 20 7946 0958", "0207946095", "2125550142 x7"])
def test_other_telephone_numbers_are_shown_as_given(text):
    assert filters.telephone(text) == text
