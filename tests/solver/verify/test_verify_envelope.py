"""A schedule found without a ramp envelope, held to one that it just meets and to one that it just breaks."""

import pytest

from solver import CaseError
from tests.solver.verify.spoiling import edit, fired, make_case, solved, spoil, unit

# G starts at 50 MW, rises by 30, falls by 40, and stops from 40. It carries 10 MW of reserve while it runs.
RUN = make_case(
    [50, 80, 40, 0],
    [unit("G", 10, min_mw=20, online=False, start_minutes=0)],
    intervals=[60] * 4,
    reserves=[{"id": "spin", "product": "spin10", "mw": [10, 10, 10, 0]}],
)
STOP = make_case(0, [unit("G", 10, min_mw=20, initial_mw=50, start_minutes=0)])
FROM_50_MW = [unit("G", 10, min_mw=20, initial_mw=50)]


@pytest.mark.parametrize(
    ("case", "field", "needed", "check"),
    [
        (RUN, "up_mw_per_min", (30 + 10) / 60, "envelope_rise"),
        (RUN, "down_mw_per_min", 40 / 60, "envelope_fall"),
        (RUN, "startup_mw", 50 + 10, "envelope_startup"),
        (RUN, "shutdown_mw", 40 + 10, "envelope_shutdown"),
        (make_case(80, FROM_50_MW), "up_mw_per_min", 30 / 60, "envelope_rise"),
        (make_case(30, FROM_50_MW), "down_mw_per_min", 20 / 60, "envelope_fall"),
        (STOP, "shutdown_mw", 50, "envelope_stop"),
        (STOP, "down_mw_per_min", (50 - 20) / 60, "envelope_stop"),
    ],
)
def test_each_limit_of_an_envelope_is_checked(case, field, needed, check):
    met, broken = (edit(case, "resources", "G", ramp_envelope={field: needed * share}) for share in (1, 0.99))
    assert (fired(met, solved(case, "scuc")), fired(broken, solved(case, "scuc"))) == (set(), {check})


def test_only_an_envelope_that_binds_excuses_a_cheap_unit_from_rising():
    case = make_case(90, [unit("G", 10, initial_mw=50, ramp_envelope={"up_mw_per_min": 0.5}), unit("dear", 40)])
    result = solved(case)
    assert result.basepoint_mw["G"].tolist() == [80]
    assert fired(edit(case, "resources", "G", ramp_envelope={"up_mw_per_min": 0.6}), result) == {"deviation"}
    assert "envelope_rise" in fired(case, spoil(spoil(result, "basepoint_mw", "G", 81), "basepoint_mw", "dear", 9))


@pytest.mark.parametrize("fields", [{"ramp_mw_per_min": 1}, {"kind": "wind"}, {"min_mw": -1}])
def test_an_envelope_is_for_a_generator_without_another_ramp(fields):
    with pytest.raises(CaseError, match=r"resource 'G': .*ramp_envelope"):
        make_case(0, [unit("G", 10, ramp_envelope={}, **fields)])
