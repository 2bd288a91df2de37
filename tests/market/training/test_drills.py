"""Drills: reading their files, repeating them, and their debriefs."""

import pytest
from django.core.exceptions import ValidationError
from pytest import approx

from market.models import Alarm, Posting, Reading, Workspace
from market.operations.adjustments import adjust_limit, set_load_offset
from market.operations.alarms import acknowledge
from market.operations.clocks import set_clock
from market.operations.overrides import set_override
from market.operations.shift_log import write_note
from market.training import debrief
from market.training.drills import Drill, on_the_shelf, read_drill
from market.training.sessions import start_drill
from solver import CaseError
from tests.markets import LiveMarket
from tests.sessions import DRILL, Played


@pytest.fixture
def drill_of(tmp_path):
    def read(text=DRILL):
        (tmp_path / "drill.toml").write_text(text, encoding="utf-8")
        return read_drill(tmp_path / "drill.toml")

    return read


def record_of(workspace):
    meters = Reading.objects.filter(workspace=workspace).order_by("at").values_list("load_mw", "ace_mw")
    return list(meters), [bytes(p.values) for p in Posting.objects.filter(workspace=workspace).order_by("pk")]


def test_a_drill_is_repeatable_from_its_seed(db, drill_of):
    trainer = LiveMarket().account("trainer")
    first, other = (start_drill(trainer, drill_of(DRILL.replace("seed = 7", f"seed = {seed}"))) for seed in (7, 8))
    for workspace in (first.workspace, first.baseline, other.workspace):
        Played(workspace).advance(15)
    assert record_of(first.workspace) == record_of(first.baseline)
    assert record_of(first.workspace)[0] != record_of(other.workspace)[0]


def test_a_debrief_measures_the_trainee_beside_no_action(market, trainer, drill_of):
    session = start_drill(trainer, drill_of())
    played, idle = Played(session.workspace), Played(session.baseline)
    played.advance(5 + 3)
    trainee = played.account("viewer")
    write_note(trainee, played.workspace, text="Gas is out")
    for _ in range(12):
        for alarm in Alarm.objects.filter(workspace=played.workspace):
            acknowledge(trainee, alarm)
        played.advance(1)
    idle.advance(20)
    span = session.begins_at, played.workspace.ends_at
    measured, baseline = (debrief.measures(each.workspace, *span) for each in (played, idle))
    # The trip's alarm was seen a minute late, or else waited from the second minute to the fifteenth.
    assert (measured["acknowledge_minutes"], baseline["acknowledge_minutes"]) == (1, 13)
    assert measured["cost"] == approx(baseline["cost"]) and measured["violation_minutes"] > 0
    assert [verdict.is_met for verdict in debrief.verdicts(session, measured)] == [True, True, None]
    timeline = [(entry.kind, entry.words) for entry in debrief.timeline(session, span[1])]
    assert timeline[0] == ("Fault", "gas trips") and ("Note", "Gas is out") in timeline


def test_lifting_the_limits_hides_no_violation(trainer, drill_of):
    session = start_drill(trainer, drill_of())
    played = Played(session.workspace)
    played.advance(5 + 4)
    for line in ("WE1", "WE2"):
        adjust_limit(played.account("viewer"), played.workspace, element=line, reason="Test", is_active=False)
    played.advance(6)
    # From the trip in the second minute to the tenth.
    assert debrief.measures(played.workspace, session.begins_at, played.workspace.reached)["violation_minutes"] == 8


def test_offsetting_the_load_hides_no_shortage(trainer, drill_of, quiet_plant):
    swing = DRILL.replace("unit_trip", "load_swing").replace('unit = "gas"', "mw = 400")
    played = Played(start_drill(trainer, drill_of(swing)).workspace)
    played.advance(5 + 13)
    set_load_offset(played.account("viewer"), played.workspace, mw=-170)
    since = played.workspace.reached
    played.advance(2)
    lacking_mwh = -sum(r.ace_mw for r in Reading.objects.filter(workspace=played.workspace, at__gt=since)) / 60
    # 700 MW of load, and at most 590 to serve it.
    unserved_mwh = debrief.measures(played.workspace, since, played.workspace.reached)["unserved_mwh"]
    assert 2 * 110 / 60 <= unserved_mwh <= lacking_mwh


def test_an_objective_may_name_what_is_to_be_acted_on(trainer, drill_of):
    session = start_drill(trainer, drill_of(DRILL.replace('"note"', '"override"\nitem = "coal"')))
    played, verdicts = Played(session.workspace), []
    played.advance(5 + 3)
    for code in ("wind", "coal"):
        set_override(played.account("viewer"), played.unit(code), hdl_mw=None, ldl_mw=10, reason="Test")
        verdicts.append(debrief.verdicts(session, {"acknowledge_minutes": 0})[1].is_met)
    assert verdicts == [False, True]


def test_a_drill_that_is_being_prepared_can_be_given_another_speed(trainer, drill_of):
    session = start_drill(trainer, drill_of())
    played = Played(session.workspace)
    set_clock(played.account("trainer"), played.workspace, speed=10)
    assert (played.workspace.clock.due(), played.workspace.speed) == (session.begins_at, 10)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("minutes = 15", "minuts = 15", r"drill.toml: unknown key 'minuts' \(did you mean 'minutes'"),
        ("after_minutes = 2", "after_minutes = 20", "entry 1: after_minutes: must be from 1 to 14"),
        ('unit = "gas"', "", "events: entry 1: unit_trip needs unit"),
        ("at_most = 2", "", "measure and at_most go together"),
        ('"note"', '"panic"', "is one of corrective_action"),
        ('"Gas trips"', "Gas trips", "not valid TOML.*line 2"),
        ('"Gas trips"', "“Gas trips”", "line 2.*TOML needs straight quotes"),
        ("minutes = 15", "minutes =\xa015", "this is a no-break space"),
        ('"Gas trips"', '""', "name: must have at least 1 character"),
        ("seed = 7", "format = 2", "format 2 is newer"),
    ],
)
def test_a_bad_file_is_refused(drill_of, old, new, words):
    with pytest.raises(CaseError, match=words):
        drill_of(DRILL.replace(old, new))


def test_a_drill_that_names_a_missing_unit_leaves_nothing(trainer, drill_of):
    with pytest.raises(ValidationError, match="Gas trips: events: entry 1: There is no unit 'oil'"):
        start_drill(trainer, drill_of(DRILL.replace('"gas"', '"oil"')))
    assert Workspace.objects.count() == 1


def test_the_shelf_has_the_bundled_drills_and_says_what_is_wrong_with_others(settings, tmp_path):
    settings.BASEPOINT_HOME = tmp_path
    (tmp_path / "drills").mkdir()
    (tmp_path / "drills" / "mine.toml").write_text("name = 5")
    shelf = on_the_shelf()
    assert "mine.toml: name" in str(shelf.pop("mine"))
    assert len(shelf) >= 4 and all(isinstance(drill, Drill) for drill in shelf.values())
