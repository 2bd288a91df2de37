"""Flags on prices, and corrections that keep the original."""

import pytest
from django.core.exceptions import ValidationError
from pytest import approx

from market.models import Posting, PriceFlag
from market.operations import store
from market.operations.overrides import set_override
from market.operations.review import correct_prices


@pytest.fixture
def spiked(market, operator):
    """With gas held 10 MW too low, the lines are overloaded at $4,000."""
    market.advance(5)
    assert not PriceFlag.objects.exists()
    set_override(operator, market.unit("gas"), hdl_mw=70, ldl_mw=None, reason="Test")
    market.advance()
    return Posting.objects.last()


def test_a_price_set_by_a_penalty_is_flagged_at_its_worst_bus(spiked):
    flag = PriceFlag.objects.get()
    assert (flag.posting, flag.is_spike, flag.bus, flag.lmp > 4000) == (spiked, True, "E", True)
    assert "is 10.0 MW over its limit" in flag.penalties


@pytest.mark.parametrize(
    ("terms", "prices"),
    [
        ({"method": "before"}, {"E": 45, "W": 20}),
        ({"method": "cap", "price": 900}, {"E": 900, "W": 20}),
        ({"method": "set", "price": 33, "where": "E"}, {"E": 33, "W": 20}),
    ],
)
def test_a_correction_is_posted_and_the_original_is_kept(market, spiked, terms, prices):
    original = market.posted("lmp")["E"]
    made = correct_prices(market.account("staff"), spiked, reason="A bad override", **terms)
    assert (market.posted("lmp"), made.changes) == (prices, {"E": [original, prices["E"]]})
    assert max(Posting.objects.last().zone_lmp.values()) == approx(prices["E"])
    assert store.load(spiked.run).result.lmp["E"].iloc[0] == original


@pytest.mark.parametrize(
    ("terms", "words"),
    [
        ({"method": "after"}, "No interval has been posted after"),
        ({"method": "cap"}, "Give a price"),
        ({"method": "cap", "price": 99}, "would change no price"),
        ({"method": "set", "price": 1, "where": "North"}, "no bus or zone"),
    ],
)
def test_a_bad_correction_is_refused(market, terms, words):
    with pytest.raises(ValidationError, match=words):
        correct_prices(market.account("staff"), Posting.objects.last(), reason="Test", **terms)
