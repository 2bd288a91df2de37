import os
from contextlib import closing
from pathlib import Path

import pytest

from tests import services
from tests.markets import SMALL_ERCOT, SMALL_GRID, SMALL_NYISO, InlineWorker, dispatched_market

ROOT = Path(__file__).resolve().parent.parent


def unavailable(reason):
    """Skip for want of something outside the project, except in CI, which must have it."""
    if os.environ.get("CI"):
        pytest.fail(reason)
    pytest.skip(reason)


@pytest.fixture(scope="session")
def shared():
    """The folder of public validation data beside the checkout."""
    folder = Path(os.environ.get("BASEPOINT_SHARED", ROOT.parent / "shared"))
    if not folder.is_dir():
        unavailable(f"no validation data in {folder}")
    return folder


@pytest.fixture(scope="session")
def postgres():
    if not services.Postgres.programs():
        unavailable("PostgreSQL is not installed")
    with closing(services.Postgres()) as server:
        yield server


@pytest.fixture(scope="session")
def redis():
    if not services.Redis.program():
        unavailable("Redis is not installed")
    with closing(services.Redis()) as server:
        yield server


@pytest.fixture
def quiet_plant(monkeypatch):
    """No noise, so that every MW can be worked out."""
    monkeypatch.setattr("market.simulation.plant.UNIT_NOISE", 0.0)
    monkeypatch.setattr("market.simulation.plant.LOAD_NOISE", 0.0)


@pytest.fixture(autouse=True)
def _inline_studies(monkeypatch):
    """The browser tests use the real study process."""
    monkeypatch.setattr("market.operations.studies.worker", InlineWorker)


@pytest.fixture
def market(db, quiet_plant):
    """The small grid, just after its first dispatch."""
    return dispatched_market(SMALL_GRID)


@pytest.fixture
def nyiso_market(db, quiet_plant):
    return dispatched_market(SMALL_NYISO)


@pytest.fixture
def ercot_market(db, quiet_plant):
    return dispatched_market(SMALL_ERCOT)


@pytest.fixture
def operator(market):
    return market.account("operator")
