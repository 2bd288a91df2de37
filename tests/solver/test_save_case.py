import json
from pathlib import Path

import pytest

import solver
from solver import CaseError, SaveCase

WORKED = Path(__file__).parent / "worked"


def saved_document(name, run):
    case = solver.read_case(WORKED / f"{name}.json")
    return json.loads(SaveCase(case, solver.solve(case, run)).to_json())


@pytest.mark.parametrize("path", sorted(WORKED.glob("*.expected.json")), ids=lambda path: path.name.split(".")[0])
def test_every_worked_case_replays_as_identical_from_a_file(path, tmp_path):
    document = saved_document(path.name.split(".")[0], json.loads(path.read_text())["run"])
    SaveCase.from_dict(document).write(tmp_path / "run.json")
    assert json.loads((tmp_path / "run.json").read_text()) == document
    assert solver.replay(solver.read_save_case(tmp_path / "run.json")).differences == []


def test_a_changed_number_is_named():
    document = saved_document("look-ahead-ramps-early", "rtd")
    document["result"]["lmp"]["A"][1] += 1e-5
    assert solver.replay(SaveCase.from_dict(document)).differences == ["lmp: A: entry 2: saved 50.00001, replayed 50.0"]


def test_a_replay_holds_the_commitment_unless_asked_to_commit_afresh():
    document = saved_document("commitment-weighs-startup-and-run-time", "rtc")
    # At $1 the turbine is the cheapest unit, so a new commitment would start it.
    document["case"]["resources"][2]["offer"] = [[40, 1]]
    saved = SaveCase.from_dict(document)
    assert solver.replay(saved).result.online["gt"].tolist() == [0, 0, 0, 0]
    assert solver.replay(saved, recommit=True).result.online["gt"].tolist() == [1, 1, 1, 1]


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda document: document.pop("save_case"), "not a save case"),
        (lambda document: document.update(save_case=2), "format 2 is unknown"),
        (lambda document: document["case"]["resources"][0].update(bus="Z"), "unknown bus 'Z'"),
        (lambda document: document["result"].pop("start"), "start is missing"),
        (lambda document: document["result"]["lmp"]["A"].pop(), "result: damaged"),
        (lambda document: document["result"]["online"].pop("slow"), "not those of the case"),
    ],
)
def test_a_damaged_save_case_is_refused(spoil, words):
    document = saved_document("look-ahead-ramps-early", "rtd")
    spoil(document)
    with pytest.raises(CaseError, match=words):
        solver.replay(SaveCase.from_dict(document))
