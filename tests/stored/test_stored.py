"""What each released version stored must open whole. Do not change those files to make these tests pass."""

import gzip
import json
import zipfile
from datetime import timedelta
from pathlib import Path

import pytest
from django.apps import apps
from django.core.management import call_command

import solver
from market.models import LibraryEntry, Run, Session, Workspace
from market.operations import store
from market.operations.own_systems import resume
from market.operations.systems import source_of
from market.training.drills import Drill, on_the_shelf
from market.upkeep.backups import move_systems
from tests.crawl import crawl
from tests.feeds import AT_REST, FedMarket
from tests.homes import at_home
from tests.markets import SMALL_GRID
from tests.sessions import Played

VERSIONS = sorted(path.parent for path in Path(__file__).parent.glob("*/rows.json"))
pytestmark = pytest.mark.parametrize("stored", VERSIONS, ids=lambda folder: folder.name)


@pytest.fixture
def home(tmp_path, django_db_blocker):
    with django_db_blocker.unblock(), at_home(tmp_path):
        yield tmp_path


def check_rows(stored, **changed):
    """Django adds permissions and content types as models are added."""
    counts = json.loads((stored / "rows.json").read_text())
    counts = {label: count for label, count in counts.items() if label.startswith("market.") or label == "auth.User"}
    assert {label: apps.get_model(label).objects.count() for label in counts} == counts | changed


def test_the_case_file_solves(stored):
    result = solver.solve(solver.read_case(stored / "case.json"))
    # Of 430 MW, nuclear makes 90 at $5 and coal 260 at $20, which leaves 80 to gas at $45.
    assert (result.status, result.verified, result.cost) == ("ok", True, pytest.approx(450 + 5200 + 3600))
    assert result.lmp.iloc[0].tolist() == pytest.approx([45, 45])


def test_the_save_case_replays_identically(stored):
    assert solver.replay(solver.read_save_case(stored / "save-case.json")).differences == []


def test_the_backup_restores_with_every_row_system_and_drill(stored, home):
    call_command("restore", stored / "backup.zip")
    check_rows(stored, **{"market.SignInLink": 0})
    for workspace in Workspace.objects.filter(kind__in=["live", "shelved"]):
        assert Path(source_of(workspace).location).parent == home / "systems"
    assert isinstance(on_the_shelf()["gas"], Drill)


@pytest.mark.long
def test_the_database_migrates_and_each_market_shows_replays_and_runs_on(stored, home, client):
    (home / "basepoint.sqlite3").write_bytes(gzip.decompress((stored / "basepoint.sqlite3.gz").read_bytes()))
    with zipfile.ZipFile(stored / "backup.zip") as backup:
        backup.extractall(home, [name for name in backup.namelist() if name.startswith("systems/")])
    call_command("migrate", verbosity=0)
    check_rows(stored)
    move_systems(home, (folder.name for folder in (home / "systems").iterdir()))
    for run in Run.objects.all():
        assert solver.replay(store.load(run)).differences == [], run

    staff = Played(Workspace.objects.get(kind="live")).account("staff")
    client.force_login(staff.user)
    named, uploaded = (LibraryEntry.objects.get(name=name).run for name in ("Three units out", "Uploaded"))
    assert "Icing" in crawl(client, f"live--{named.pk}", named)
    for session in (Played(each.workspace) for each in Session.objects.all()):
        session.advance(5)
        crawl(client, session.workspace.slug, session.runs("rtd")[-1])
    crawl(client, uploaded.workspace.slug, uploaded)
    for workspace in Workspace.objects.filter(kind__in=["live", "shelved"], is_fed=False).order_by("kind", "pk"):
        if workspace.kind == "shelved":
            workspace = resume(staff, Workspace.objects.get(kind="live"), workspace)
        live, published = Played(workspace), client.get("/healthz").json()["runs"]
        crawl(client, "live", live.runs("rtd")[-1])
        live.advance(15)
        assert client.get("/healthz").json()["runs"] >= published + 3
    was_fed = Workspace.objects.get(is_fed=True)
    fed = FedMarket(was_fed.source, was_fed.reached, AT_REST[SMALL_GRID])
    fed.advance(5)
    assert (fed.workspace, fed.runs("rtd")[-1].start) == (was_fed, was_fed.reached + timedelta(minutes=5))
    crawl(client, "live", fed.runs("rtd")[-1])
    assert not Run.objects.filter(status="failed").exists()
