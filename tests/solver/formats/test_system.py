from datetime import UTC, datetime, timedelta

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from solver.formats import Profiles

NOON = datetime(2021, 7, 1, 12, tzinfo=UTC)
LOADS_MW = [10.0, 40.0, 20.0]
PROFILES = Profiles(
    load_mw=pd.DataFrame({"1": LOADS_MW}, index=pd.date_range(NOON, periods=3, freq="5min")),
    max_mw=pd.DataFrame({"wind": [7.0, 9.0]}, index=pd.date_range(NOON, periods=2, freq="60min")),
    min_mw=pd.DataFrame(),
    reserve_mw=pd.DataFrame(),
)


def test_the_span_is_what_every_table_covers():
    assert PROFILES.span == (NOON, NOON + timedelta(minutes=15))


def test_means_weigh_each_period_by_its_time():
    means = PROFILES.means(NOON + timedelta(minutes=3), [4, 8])
    assert means.load_mw["1"].tolist() == [(2 * 10 + 2 * 40) / 4, (3 * 40 + 5 * 20) / 8]
    assert means.load_mw.index.tolist() == [NOON + timedelta(minutes=3), NOON + timedelta(minutes=7)]
    assert means.min_mw.shape == (2, 0)


@settings(derandomize=True, deadline=None)
@given(st.integers(-30, 30), st.lists(st.integers(1, 20), min_size=1, max_size=5))
def test_means_agree_with_counting_minutes_and_hold_the_ends(offset, minutes):
    each_minute = [LOADS_MW[min(max((offset + minute) // 5, 0), 2)] for minute in range(sum(minutes))]
    expected = [part.mean() for part in np.split(np.array(each_minute), np.cumsum(minutes)[:-1])]
    assert PROFILES.means(NOON + timedelta(minutes=offset), minutes).load_mw["1"].tolist() == pytest.approx(expected)
