"""Multi-interval blocks (FR25)."""

import pytest
from pytest import approx

from tests.cases import ercot, over_time, solved, telemetry, unit

# The price is $20 up to 100 MW, and $60 above.
OTHERS = unit("coal", 100, 20), unit("gas", 500, 60)


def block(price, inputs=None, **span):
    return unit("block", 50, price, ercot=(inputs or {}) | {"blocks": [span]})


@pytest.mark.parametrize(("price", "mw"), [(35, 50), (45, 10)])
def test_a_block_takes_one_level_by_its_worth_over_all_its_intervals(price, mw):
    result = solved(ercot([200, 110, 200], block(price, first=1, last=2), *OTHERS, count=3))
    # Its first 10 MW save $60 twice, and the rest (60 + 20) / 2 = $40. The third interval is free.
    assert over_time(result.basepoint_mw)["block"] == approx([mw, mw, 50])


def test_a_block_weighs_its_intervals_by_their_length():
    result = solved(ercot([200, 110], block(35, first=1, last=2), *OTHERS, minute=10, intervals=[5, 15]))
    # Above 10 MW it saves only (5 × 60 + 15 × 20) / 20 = $30.
    assert over_time(result.basepoint_mw)["block"] == approx([10, 10])


def test_a_block_keeps_its_award_in_the_pricing_run():
    result = solved(ercot([200, 110], block(35, first=1, last=2), *OTHERS, count=2))
    assert (over_time(result.pricing.mw)["block"], over_time(result.lmp)) == (approx([50, 50]), {"A": [60, 20]})


@pytest.mark.parametrize(
    ("inputs", "last", "mw"),
    [(None, 2, [30, 30, 50]), (telemetry("ON", ldl_mw=10, hdl_mw=45), 1, [30, 50, 50])],
    ids=["calculated limits", "telemetered limits"],
)
def test_a_block_that_has_begun_is_not_optimised_again(inputs, last, mw):
    result = solved(ercot(200, block(10, inputs, first=1, last=last, held_mw=30), *OTHERS, count=3))
    assert over_time(result.basepoint_mw)["block"] == mw


def test_a_block_gives_way_to_limits_that_leave_no_common_level():
    forced = block(35, first=1, last=2) | {"min_mw": [40, 0], "max_mw": [50, 25]}
    result = solved(ercot(200, forced, *OTHERS, count=2))
    assert (result.status, over_time(result.basepoint_mw)["block"]) == ("violations", approx([40, 25]))
