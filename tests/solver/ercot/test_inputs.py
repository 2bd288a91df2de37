"""Load, DC ties and hourly offers (FR8, FR14, FR14a, FR15), and the input that is refused."""

import pytest
from pytest import approx

from solver import CaseError
from tests.cases import buses, ercot, line, over_time, plan, solved, telemetry, unit

GAS = unit("gas", 1000, 30)


def tag(name, mw, **end):
    return {"id": name, "category": "prescheduled", "mw": mw} | end


def test_gtbd_leads_and_the_biased_forecast_follows():
    inputs = {"gtbd_mw": 95, "load_forecast_mw": [100, 110, 120], "load_offset_mw": 7}
    result = solved(ercot(1, GAS, count=3, ercot=inputs))
    assert over_time(result.basepoint_mw) == {"gas": [95, 110 + 7, 120 + 7]}
    assert result.sced.load_mw == [95, 117, 127]


def test_a_quarter_hour_takes_the_mean_of_its_three_forecasts():
    inputs = {"load_forecast_mw": [100, 110, 120, 160]}
    result = solved(ercot(1, GAS, minute=10, intervals=[5, 15], ercot=inputs))
    assert over_time(result.basepoint_mw) == {"gas": [100, (110 + 120 + 160) / 3]}


def test_the_forecast_is_spread_as_the_load_now_is():
    network = {"buses": buses(A=[30, 50], B=[10, 50]), "branches": [line("AB")]}
    result = solved(ercot(0, GAS, count=2, ercot={"load_forecast_mw": [100, 200]}, **network))
    # B has 10 / 40 of the load now, and keeps that share.
    assert over_time(result.flow_mw) == {"AB": [25, 50]}


def test_a_dc_tie_is_as_telemetered_in_this_quarter_hour_and_as_tagged_after():
    ties = [{"id": "east", "buses": {"A": 1}, "initial_mw": 20}, {"id": "north", "buses": {"A": 1}, "initial_mw": -5}]
    tags = [tag("in", 50, source="east"), tag("out", 10, sink="east"), tag("away", 70, sink="north")]
    inputs = {"gtbd_mw": 180, "load_forecast_mw": [200] * 3}
    result = solved(ercot(1, GAS, count=3, minute=5, proxies=ties, transactions=tags, ercot=inputs))
    assert over_time(result.interchange_mw) == {"east": [20, 20, 50 - 10], "north": [-5, -5, -70]}
    # GTBD is net of the ties already. Then 15 MW come in, and from 14:15 30 go out.
    assert over_time(result.basepoint_mw) == {"gas": [180, 200 - 15, 200 + 30]}


def test_a_dc_tie_is_never_moved_to_relieve_a_line():
    network = {"buses": buses(A=0, B=100), "branches": [line("AB", limit_mw=50)]}
    tie = {"id": "east", "buses": {"A": 1}, "import_limit_mw": 60}
    tags = [tag("in", 80, source="east")]
    result = solved(ercot(0, unit("gas", 200, 30, bus="B"), proxies=[tie], transactions=tags, **network))
    assert over_time(result.interchange_mw) == {"east": [80]}
    assert result.constraints[0].violation_mw == approx([80 - 50])


def test_the_next_hours_offer_takes_over():
    gas = GAS | {"later_offers": [{"from_interval": 2, "offer": [[1000, 45]]}]}
    assert over_time(solved(ercot(100, gas, count=2, minute=55)).lmp) == {"A": [30, 45]}


def test_an_incomplete_offer_extends_its_last_price():
    gas = {"id": "gas", "bus": "A", "max_mw": 200, "offer_points": [[0, 10], [100, 30]]}
    assert over_time(solved(ercot([50, 150], gas, count=2)).lmp) == {"A": approx([10 + 20 * 50 / 100, 30])}


def refusal(*resources, **more):
    with pytest.raises(CaseError) as refused:
        ercot(100, *resources, count=2, **more)
    return str(refused.value)


@pytest.mark.parametrize(
    ("inputs", "field", "cause"),
    [
        (telemetry("RUNNING"), "telemetry: status", "not 'RUNNING'"),
        (telemetry(hasl=5), "telemetry", "unknown key 'hasl' (did you mean 'hasl_mw'?)"),
        (telemetry(lasl_mw=50, hasl_mw=40), "telemetry: lasl_mw", "hasl_mw"),
        (telemetry(ldl_mw=50, hdl_mw=40), "telemetry: ldl_mw", "hdl_mw"),
        (telemetry(ramp_up_mw_per_min=-1), "telemetry: ramp_up_mw_per_min", "must not be negative"),
        (telemetry(output_schedule_quality="FAIR"), "telemetry: output_schedule_quality", "not 'FAIR'"),
        (telemetry(average_hsl_mw=[1, 2, 3, 4]), "telemetry: average_hsl_mw", "too many values"),
        (telemetry("ON", plan("STARTUP")), "next_plans: entry 1: status", "not 'STARTUP'"),
        (telemetry("ON", {"hsl_mw": 50}), "next_plans: entry 1: status", "is required"),
        (telemetry("ON", plan("ON", lsl_mw=60, hsl_mw=50)), "next_plans: entry 1: lsl_mw", "hsl_mw"),
        ({"type": "QUICK"}, "type", "not 'QUICK'"),
        ({"ramp_down_curve": [[50, 1], [40, 2]]}, "ramp_down_curve", "MW falls from 50 to 40"),
        ({"mitigated_cap_curve": [[50, 40], [90, 30]]}, "mitigated_cap_curve", "price falls from 40 to 30"),
        ({"output_schedule_mw": [1, 2, 3]}, "output_schedule_mw", "length is 3"),
        ({"blocks": [{"first": 2, "last": 1}]}, "blocks: entry 1: first", "last"),
        ({"blocks": [{"first": 1, "last": 3}]}, "blocks", "only 2 intervals"),
        ({"blocks": [{"first": 1, "last": 2}, {"first": 2, "last": 2}]}, "blocks", "after the one before"),
    ],
)
def test_a_resources_bad_inputs_are_refused(inputs, field, cause):
    message = refusal(GAS | {"ercot": inputs})
    assert message.startswith(f"resource 'gas': ercot: {field}")
    assert cause in message


RETAIL = {"id": "gas", "bus": "A", "kind": "retail", "min_mw": -50, "max_mw": 0}


@pytest.mark.parametrize(
    ("resource", "words"),
    [
        (GAS | {"responsibility_mw": {"rrs": -1}}, "responsibility_mw: rrs: must not be negative"),
        (GAS | {"responsibility_mw": {"rrs": [1]}}, "responsibility_mw: rrs: the list's length is 1"),
        (GAS | {"mitigated_cap": 50, "ercot": {"mitigated_cap_curve": [[9, 9]]}}, "mitigated_cap_curve, not both"),
        (GAS | {"kind": "storage"}, "storage needs capacity_mwh"),
        (RETAIL, "demand_curve goes with kind 'retail', which needs it"),
        (RETAIL | {"demand_curve": [[0, 10], [50, 20]]}, "demand_curve: the price may not rise"),
        (RETAIL | {"demand_curve": [[mw, 10] for mw in range(11)]}, "demand_curve: needs from 1 to 10"),
    ],
)
def test_a_bad_resource_is_refused(resource, words):
    message = refusal(resource)
    assert message.startswith("resource 'gas': ")
    assert words in message


LIMIT = {"id": "west", "shift_factors": {"A": 1}, "limit_mw": 10, "flow_mw": 0}


@pytest.mark.parametrize(
    ("inputs", "words"),
    [
        ({"load_forecast_mw": [100]}, "load_forecast_mw: 1 values of 5 minutes do not cover the 10"),
        ({"gtbd": 100}, "unknown key 'gtbd' (did you mean 'gtbd_mw'?)"),
        ({"qses": [{"id": "q"}]}, "qses: entry 1: dsr_load_mw: is required"),
        ({"qses": [{"id": "q", "dsr_load_mw": 1}] * 2}, "QSE 'q': duplicate id"),
        ({"hubs": [{"id": "h", "buses": ["Z"]}]}, "hub 'h': buses: unknown bus 'Z'"),
        ({"constraints": [LIMIT, LIMIT]}, "constraint 'west': duplicate id"),
        ({"constraints": [LIMIT | {"shift_factors": {"Z": 1}}]}, "constraint 'west': shift_factors: unknown bus 'Z'"),
        (
            {"constraints": [LIMIT | {"max_shadow_price": 0}]},
            "constraints: entry 1: max_shadow_price: must be above zero",
        ),
    ],
)
def test_bad_system_inputs_are_refused(inputs, words):
    assert refusal(GAS, ercot=inputs).startswith(f"ercot: {words}")


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"interval_weights": [1, 1.5]}, "interval_weights: entry 2: must be less than or equal to 1"),
        ({"regulation_ramp_share": 2}, "regulation_ramp_share: must be less than or equal to 1"),
        ({"wind_blend": [0.9, 0.1, 0.1, 0, 0]}, "wind_blend must add up to 1, not 1.1"),
        ({"dispatch_penalty_factor": 0.5}, "dispatch_penalty_factor: must be greater than or equal to 1"),
        ({"losses": True}, "losses: the ercot rules have no such thing"),
    ],
)
def test_bad_settings_are_refused(settings, words):
    assert refusal(GAS, settings=settings) == f"settings: {words}"
