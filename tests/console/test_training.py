"""The trainer's pages and actions, and what a trainee may see of them."""

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from market.models import Fault, LibraryEntry, Session
from tests.console.routes import EVERYONE, PAGES, TRAINING, address, exported
from tests.sessions import DRILL, Played, forked


@pytest.mark.parametrize("role", sorted(EVERYONE - {"trainer"}))
def test_only_a_trainer_runs_sessions(sign_in, market, role):
    slug, client = forked(market).workspace.slug, sign_in(role)
    for route in TRAINING[3:]:
        assert client.post(f"/{slug}/{route}?id=1").status_code == 403, route
    assert client.get(f"/{slug}/session/").status_code == (403 if role == "participant" else 200)
    assert client.get(f"/{slug}/debrief/").status_code == 403
    override = client.post(f"/{slug}/unit/override/?id=gas", {"hdl_mw": 100, "reason": "Practice"})
    assert override.status_code == (403 if role == "participant" else 200)


def test_a_fault_is_on_no_page_of_the_trainees_until_the_debrief(sign_in, market):
    run = market.runs("rtd")[-1].pk
    slug = sign_in("trainer").post(f"/live/training/fork/?id={run}", {"name": "Practice"}).json()["go"].split("/")[1]
    assert (
        sign_in("trainer").post(f"/{slug}/session/inject/?id=load_swing", {"mw": 17, "after_minutes": 0}).status_code
        == 200
    )
    session = Played(Session.objects.get().workspace)
    session.advance(1)
    client = sign_in("viewer")
    for route in [*PAGES, "session/", "session/?export=faults"]:
        page = client.get(address(route, {"run": session.runs("rtd")[-1].pk}).replace("/live/", f"/{slug}/"))
        assert "Load rises" not in page.text and (page.status_code == 200 or "export" in route), route
    assert sign_in("trainer").post(f"/{slug}/session/call-off/?id={Fault.objects.get().pk}").status_code == 200
    assert sign_in("trainer").post(f"/{slug}/session/end/").status_code == 200
    assert exported(sign_in("viewer"), f"/{slug}/debrief/?export=entries")[0]["What"] == "Load rises by 17 MW"


def test_a_drill_is_set_up_from_the_shelf_and_its_baseline_is_kept_from_trainees(sign_in, settings, tmp_path):
    settings.BASEPOINT_HOME = tmp_path
    (tmp_path / "drills").mkdir()
    (tmp_path / "drills" / "gas.toml").write_text(DRILL)
    client = sign_in("trainer")
    assert (
        "Keep the east supplied."
        in client.get(client.post("/live/training/drill/?id=gas", {"go": 1}).json()["go"]).text
    )
    session = Session.objects.get()
    Played(session.workspace).advance(6)
    assert "still being played" in client.get(f"/{session.workspace}/debrief/").text
    assert sign_in("viewer").get(f"/{session.baseline}/").status_code == 403
    assert sign_in("trainer").post(f"/live/training/delete/?id={session.pk}").status_code == 200
    assert not Session.objects.exists()


def test_an_uploaded_drill_cannot_read_the_servers_files(sign_in):
    page = sign_in("trainer").post("/live/training/upload/", {"file": SimpleUploadedFile("mine.toml", DRILL.encode())})
    assert (page.status_code, "mine.toml: system: an uploaded drill runs on rts-gmlc" in page.text) == (422, True)


def test_an_uploaded_save_case_is_found_by_its_tag_and_shown_on_every_page(sign_in, market):
    client, file = sign_in("staff"), SimpleUploadedFile("a.json", market.last_saved().to_json().encode())
    assert client.post("/live/library/upload/", {"file": file, "name": "Quiet", "tags": "summer"}).status_code == 200
    for word, names in (("summer", ["Quiet"]), ("winter", [])):
        assert [row["Name"] for row in exported(client, f"/live/library/?cases-filter={word}&export=cases")] == names
    run = LibraryEntry.objects.get().run
    for route in PAGES:
        past = address(route, {"run": run.pk}).replace("/live/", f"/{run.workspace}--{run.pk}/")
        assert client.get(past).status_code == 200, route
