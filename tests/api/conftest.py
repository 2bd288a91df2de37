import pytest
from django.core.cache import cache

from tests.feeds import FedMarket
from tests.markets import SMALL_ERCOT


@pytest.fixture
def waiting(db):
    """The small grid, before any telemetry."""
    cache.clear()
    return FedMarket()


@pytest.fixture
def fed(waiting):
    """Just after its first dispatch."""
    waiting.report()
    return waiting


@pytest.fixture
def fed_ercot(db):
    market = FedMarket(SMALL_ERCOT)
    market.report()
    return market
