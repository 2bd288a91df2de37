from datetime import UTC, datetime

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from solver.errors import CaseError
from solver.formats import read_case
from solver.formats.matpower import parse_matpower
from solver.formats.text import Text

NAME = "three_bus.m"
QUADRATIC = "2\t0\t0\t3\t0.05\t10\t100\t0\t0\t0"
END = "mpc.bus_name"


def one_unit(min_mw, max_mw, cost):
    text = f"""mpc.baseMVA = 100; mpc.bus = [1 3 50 0 0 0 1]; mpc.branch = [];
        mpc.gen = [1 0 0 0 0 1 100 1 {max_mw} {min_mw}]; mpc.gencost = [{cost}];"""
    return parse_matpower(Text("one.m", text))


def hourly_cost(resource, mw):
    """By the rules of docs/model.md for stepped offers."""
    cost = resource.min_gen_cost
    from_mw = resource.min_mw if resource.offer[0][0] <= 0 else 0
    for to_mw, price in resource.offer:
        cost += price * max(0, min(mw, to_mw) - max(from_mw, resource.min_mw))
        from_mw = to_mw
    return cost


def test_network(sample):
    case = read_case(sample(NAME))
    assert (case.name, case.start, case.intervals) == ("three_bus", datetime(2000, 1, 1, tzinfo=UTC), (60,))
    assert [(bus.id, bus.name, bus.zone, bus.load_mw) for bus in case.buses] == [
        ("1", "Zürich", "1", 0),
        ("2", "Genève", "1", 50),
        ("3", "King's 50% Cross", "2", 95 + 5),
    ]
    assert [(b.id, b.x, b.tap, b.shift_deg, b.limit_mw, b.emergency_limit_mw, b.in_service) for b in case.branches] == [
        ("L1", 0.1, 1, 0, None, None, True),
        ("L2", 0.2, 1.05, 3, 120, 150, True),
        ("L3", 0.3, 1, 0, 90, None, False),
    ]
    assert case.settings.transmission_curve == case.settings.shortage_curve == ((None, 1e6),)


def test_costs(sample):
    quadratic, piecewise, linear = read_case(sample(NAME)).resources
    assert quadratic.offer_points == ((10, 10 + 2 * 0.05 * 10), (200, 10 + 2 * 0.05 * 200))
    assert quadratic.min_gen_cost == 0.05 * 10**2 + 10 * 10 + 100
    assert (piecewise.offer, piecewise.min_gen_cost) == (((60, 800 / 40), (100, 1200 / 40)), 500)
    assert piecewise.startup_cost == 75
    assert (linear.offer, linear.min_gen_cost, linear.online) == (((40, 40),), 7, False)


def test_impedances_move_to_100_mva(sample):
    branch = read_case(sample(NAME, ("baseMVA = 100", "baseMVA = 10"))).branches[0]
    assert (branch.x, branch.r) == pytest.approx((1.0, 0.1))


def test_an_isolated_bus_takes_its_load_units_and_branches_out(sample):
    case = read_case(sample(NAME, ("2\t2\t50", "2\t4\t50")))
    assert (case.buses[1].load_mw, case.resources[1].online, case.branches[0].in_service) == (0, False, False)


def test_a_dispatchable_load_keeps_its_value():
    (load,) = one_unit(-30, 0, "1 0 0 3 -30 -2000 -10 -1000 0 0").resources
    assert (load.offer, load.min_gen_cost) == (((-10, 50), (0, 100)), -2000)


def test_a_linear_cost_prices_both_sides_of_zero():
    (unit,) = one_unit(-10, 20, "2 0 0 2 30 0").resources
    assert [hourly_cost(unit, mw) for mw in (-10, -5, 0, 20)] == [-300, -150, 0, 600]


@settings(derandomize=True, deadline=None)
@given(
    points_mw=st.lists(st.integers(-50, 50), min_size=2, max_size=5, unique=True).map(sorted),
    slopes=st.lists(st.integers(-20, 90), min_size=4, max_size=4).map(sorted),
    outputs_mw=st.lists(st.integers(-70, 70), min_size=3, max_size=3).map(sorted).filter(any),
)
def test_a_piecewise_cost_is_the_highest_of_its_lines(points_mw, slopes, outputs_mw):
    slopes = slopes[: len(points_mw) - 1]
    costs = np.cumsum([100, *np.diff(points_mw) * slopes])
    pairs = " ".join(f"{mw} {cost}" for mw, cost in zip(points_mw, costs, strict=True))
    min_mw, mw, max_mw = outputs_mw
    (unit,) = one_unit(min_mw, max_mw, f"1 0 0 {len(points_mw)} {pairs}").resources
    assert hourly_cost(unit, mw) == pytest.approx(max(costs[:-1] + slopes * (mw - np.array(points_mw[:-1]))))


def test_rounding_is_repaired_with_a_note():
    case = one_unit(0, 100, "1 0 0 3 0 0 33.333 333.335 100 1000")
    assert case.resources[0].offer == ((100, 10),)
    assert any("convex: G1" in sentence for sentence in case.assumptions)


def test_an_infinite_limit_cannot_bind():
    assert one_unit(0, "Inf", "2 0 0 2 30 0").resources[0].max_mw > 50


def test_dc_lines(sample):
    matrices = """mpc.dcline = [1 3 1 0 0 0 0 1 1 5 50 0 0 0 0 1 0.02; 2 3 1 0 0 0 0 1 1 -40 50 0 0 0 0 0 0.2];
        mpc.dclinecost = [2 0 0 2 3 0; 2 0 0 2 0 0];\n"""
    lines = read_case(sample(NAME, (END, matrices + END))).dc_lines
    assert [(d.id, d.from_bus, d.min_mw, d.max_mw, d.loss_mw, d.loss_fraction, d.cost_per_mwh) for d in lines] == [
        ("DC1", "1", 5, 50, 1, 0.02, 3),
        ("DC2", "2", 0, 50, 0, 0.2, 0),
        ("DC2-reverse", "3", 0, 40 / 0.8, 0, 0.2, 0),
    ]


@pytest.mark.parametrize(
    ("lists", "ids", "fuels"),
    [
        ("mpc.gen_name = {'a' 'ST' 'Coal'; 'b' 'CT' 'Gas'; 'c' 'CT' 'Oil'};", "a b c", "Coal Gas Oil"),
        ("mpc.gen_name = {'a'; 'a'; 'c'}; mpc.genfuel = {'coal', 'ng', 'oil'}';", "G1 G2 G3", "coal ng oil"),
        ("mpc.gentype = {'ST'; 'GT'; 'WT'};", "G1 G2 G3", "ST GT WT"),
    ],
)
def test_names_and_fuels(sample, lists, ids, fuels):
    resources = read_case(sample(NAME, (END, f"{lists}\n{END}"))).resources
    assert [(unit.id, unit.fuel) for unit in resources] == list(zip(ids.split(), fuels.split(), strict=True))


@pytest.mark.parametrize(
    "change",
    [
        ("0.9;\n\t2\t2", "0.9; 2\t2"),
        ("0.9;\n\t2\t2", "0.9 % it's ] here\n\t2\t2"),
        ("2\t2\t50", "2, 2, ... the load: [\n 5e1"),
        ("mpc.gen = [", "%{\nmpc.bus = [];\n%{\n%}\nprose\n%}\nmpc.gen = ...\n["),
        (END, f"define_constants; [PQ, PV] = idx_bus; volts = mpc.bus(1, 10)' * 1e3;\n{END}"),
        ("7\t0\t0\t0\t0;", "7;\n 2 0 0 1 9; 2 0 0 1 9; 2 0 0 1 9"),
        ("};", "};\nreturn\nmpc.bus(1, 3) = 9;"),
    ],
)
def test_other_spellings_give_the_same_case(sample, change):
    plain = read_case(sample(NAME))
    assert read_case(sample(NAME, change)).replace(assumptions=plain.assumptions) == plain


@pytest.mark.parametrize(("outputs", "prefix"), [("grid", "grid."), ("[baseMVA, bus, gen, branch, gencost]", "")])
def test_other_outputs_give_the_same_case(sample, outputs, prefix):
    text = sample(NAME).read_text(encoding="utf-8").replace("mpc =", f"{outputs} =").replace("mpc.", prefix)
    assert parse_matpower(Text(NAME, text)) == read_case(sample(NAME))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("1\t0\t0\t0\t0\t1\t100", "7\t0\t0\t0\t0\t1\t100", "line 13: mpc.gen row 1: GEN_BUS: unknown bus 7"),
        ("2\t2\t50", "1\t2\t50", "line 8: mpc.bus row 2: BUS_I: duplicate bus 1, also on line 7"),
        ("2\t2\t50", "2\t2\tNaN", "line 8: mpc.bus row 2: PD: must be a number, not NaN"),
        ("2\t2\t50", "2\t2\t100/2", "line 8: mpc.bus row 2: column 3: must be a plain number"),
        ("2\t2\t50", "2\t2\t50,5", "line 8: mpc.bus row 2: a comma between digits"),
        ("2\t2\t50", "2\t2", "line 8: mpc.bus row 2: has 12 values, but other rows have 13"),
        ("200\t10", "200\t210", "line 13: mpc.gen row 1: PMIN: 210 is above PMAX 200"),
        ("1.05\t3", "-1.05\t3", "line 20: mpc.branch row 2: tap: must be above zero"),
        ("60\t1300", "60\t1700", "line 26: mpc.gencost row 2: COST: is not convex: the price falls from 30 to 20"),
        ("0.05\t10", "-0.05\t10", "line 25: mpc.gencost row 1: COST: is concave"),
        (QUADRATIC, "2 0 0 4 1 0.05 10 100", "polynomial of order 3"),
        (QUADRATIC, "2 0 0 4 0.05 10 100", "NCOST: is 4, but 3 values follow it"),
        (QUADRATIC + ";", "", "mpc.gencost: has 2 rows, but mpc.gen has 3"),
        ("mpc.gencost", "mpc.other", "mpc.gencost is missing"),
        ("baseMVA = 100", "baseMVA = 0", "line 4: mpc.baseMVA: must be above zero"),
        ("'2'", "'3'", "mpc.version: must be 1 or 2"),
        ("};", "", "line 30: '{' is never closed"),
        ("0.9;\n];", "0.9;\n] / 1000;", "is not plain data"),
        (END, f"mpc.branch(:, 4) = mpc.branch(:, 4) / 529;\n{END}", "line 30: 'mpc.branch(:, 4) ="),
        (END, f"mpc = scale_load(2, mpc);\n{END}", "is not plain data"),
        (END, f"if false\nmpc.baseMVA = 1;\nend\n{END}", "is not plain data"),
        (END, f"adjust_loads\n{END}", "is not plain data"),
    ],
)
def test_refuses_by_line_row_and_column(sample, refusal, old, new, message):
    assert message in refusal(sample(NAME, (old, new)))


def test_any_damage_is_read_or_refused(sample):
    text = sample(NAME).read_text(encoding="utf-8")

    @settings(derandomize=True, deadline=None, max_examples=300)
    @given(st.integers(0, len(text)), st.integers(0, 8), st.sampled_from([*"[]{}();,'%=.-\n0", "", "Inf", "1e308"]))
    def read_damaged(position, length, insert):
        try:
            parse_matpower(Text(NAME, text[:position] + insert + text[position + length :]))
        except CaseError as error:
            assert str(error).startswith(NAME)

    read_damaged()


def test_rts_gmlc_case(shared):
    case = read_case(shared / "data/rts-gmlc/RTS_GMLC.m")
    assert (len(case.buses), len(case.branches), len(case.resources), len(case.dc_lines)) == (73, 120, 158, 1)
    assert sum(bus.load_mw for bus in case.buses) == 3 * 2850
