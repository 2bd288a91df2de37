import pytest

from tests.sessions import forked


@pytest.fixture
def trainer(market):
    return market.account("trainer")


@pytest.fixture
def session(market):
    """Forked from the small grid's first dispatch."""
    return forked(market)
