import pytest

from tests.markets import SMALL_ERCOT, LiveMarket, small_grid


@pytest.fixture
def market(ercot_market):
    return ercot_market


@pytest.fixture
def changed_market(db, quiet_plant, tmp_path):
    """The small system, with a change to its file, just after its first dispatch."""

    def opened(change):
        live = LiveMarket(small_grid(tmp_path, change, SMALL_ERCOT))
        live.advance()
        return live

    return opened
