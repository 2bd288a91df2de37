import pytest


@pytest.fixture
def market(nyiso_market):
    return nyiso_market
