"""The load forecast page, and who may do what on it."""

from datetime import timedelta

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from pytest import approx

from market.models import AuditEntry, LoadModel, Workspace
from tests.console.routes import EVERYONE, exported
from tests.loads import published, seasoned_market
from tests.markets import START

PAGE = "/live/week/forecast/"
DAYS = {"first_day": "2026-06-29", "last_day": "2026-06-30"}


@pytest.fixture
def market(db, quiet_plant, tmp_path):
    return seasoned_market(tmp_path)


def test_operators_and_staff_alone_train_test_and_publish_and_each_step_is_audited(market, sign_in):
    def post(route, data=None, owner="staff"):
        audited = AuditEntry.objects.count()
        for role in (*sorted(EVERYONE - {"operator", "staff"}), owner):
            response = sign_in(role).post(f"/live/forecast/{route}", data or {})
            assert response.status_code == (200 if role == owner else 403), (route, role, response.text)
        assert AuditEntry.objects.count() == audited + 1
        return sign_in(owner).get(PAGE).text

    assert "Training is under way" in post("train/", owner="operator")
    assert "under way" not in post("stop/")
    post("train/")
    market.advance()
    post("back-test/", DAYS)
    market.advance()
    assert exported(sign_in("viewer"), f"{PAGE}?export=test_leads")[0]["Hours"] == "48"
    last_hour = exported(sign_in("viewer"), f"{PAGE}?zone=EAST&export=hours")[-1]
    assert (last_hour["Supplied, MW"], last_hour["Not yet published, MW"]) == ("260.0", "200.0")
    assert "Return to supplied" in post(f"publish/?id={LoadModel.objects.get().pk}")
    assert "Return to supplied" not in post("supplied/", owner="operator")


def test_published_hours_are_scored_once_they_are_over_and_playback_knows_no_later_forecast(market, sign_in):
    before = market.runs("rtd")[-1]
    published(market)
    # To the end of 2 July, in all of which 360 MW came against 300.
    Workspace.objects.update(reached=START + timedelta(hours=34))
    client = sign_in("viewer")
    zones = {row["Zone"]: float(row["Published MAPE, %"]) for row in exported(client, f"{PAGE}?export=zones")}
    assert zones == approx({"All zones": 100 * 60 / 360, "WEST": 0, "EAST": 100 * 60 / 260})
    assert [row["Hours"] for row in exported(client, f"{PAGE}?export=leads")] == ["10", "24"]
    assert "Published, MW" not in exported(client, f"/live--{before.pk}/week/forecast/?export=hours")[0]


@pytest.mark.parametrize(
    ("route", "data", "words"),
    [
        ("train/", {"weather": SimpleUploadedFile("w.csv", b"time,heat\n2026-06-20,1\n")}, "w.csv: no column of temp"),
        ("train/", {"holidays": "Narnia"}, "holidays: none are known"),
        ("back-test/", DAYS | {"last_day": "2026-07-01"}, "The last is 30 Jun 2026"),
        ("back-test/", DAYS | {"first_day": "2026-06-14"}, "a model needs 7 days"),
    ],
    ids=["weather", "holidays", "today", "too early"],
)
def test_a_refusal_comes_back_in_the_form(sign_in, route, data, words):
    response = sign_in("staff").post(f"/live/forecast/{route}", data)
    assert (response.status_code, words in response.text, AuditEntry.objects.count()) == (422, True, 0)
