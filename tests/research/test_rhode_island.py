"""A ratio of two weekly means in HHS's file for Rhode Island, against pandas."""

import pandas as pd
import pytest

from cdc_ld import Site
from tests.research.terms import answer_of, assert_same_rows
from tests.sparql.support import client_of, get

pytestmark = pytest.mark.slow
FILE = "data/hhs/rhode-island-2020-2022.csv"
LOW_SHARE = """SELECT (COUNT(*) AS ?weeks) {
  ?week a cap:WeeklySummary ; cap:meanNumC19HospPats ?covid ; cap:meanNumBedsOcc ?occupied .
  FILTER(?occupied > 0 && ?covid / ?occupied < 0.05)
}"""


@pytest.fixture(scope="module")
def rhode_island(shared, tmp_path_factory):
    site = Site(tmp_path_factory.mktemp("rhode-island"))
    site.publish(shared / FILE)
    return site


@pytest.mark.parametrize("engine", ["duckdb", "oxigraph"])
def test_weeks_without_covid_patients_count_as_a_share_under_five_percent(
    shared, rhode_island, engine
):
    frame = pd.read_csv(shared / FILE, na_values=[-999999])  # a suppressed mean has no value
    covid = frame["inpatient_beds_used_covid_7_day_avg"]
    occupied = frame["inpatient_beds_used_7_day_avg"]
    weeks = int(((occupied > 0) & (covid / occupied < 0.05)).sum())
    assert weeks == 195
    with client_of(rhode_island, columnar=engine == "duckdb") as client:
        response = get(client, LOW_SHARE)
    assert_same_rows(answer_of(response), [(weeks,)])
    assert response.headers["Cdc-Ld-Engine"] == engine
