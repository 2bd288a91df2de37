"""What the verifier derives for a dispatch under `ercot`: load, statuses, limits, rates and schedules."""

import pytest

from tests.solver.verify.spoiling import edit, fired, make_sced, solved, unit

# Two intervals of this hour and two of the next. G ramps 5 MW in each.
BASE = make_sced(50, [unit("G", 10, min_mw=20, initial_mw=40, ramp_mw_per_min=1), unit("peak", 50)], intervals=[5] * 4)
LIMITS = {"dispatch_limits", "original_limits"}
SERVICE_LIMITS = {"service_limits"}


def inputs(status=None, plan=None, **fields):
    telemetry = {name: fields.pop(name) for name in list(fields) if name.endswith(("dl_mw", "asl_mw", "_per_min"))}
    return {"ercot": {"telemetry": {"status": status, **telemetry}, "next_plans": plan and [plan], **fields}}


@pytest.mark.parametrize(
    ("change", "checks"),
    [
        ({"load_offset_mw": 1}, {"load", "balance"}),
        ({"gtbd_mw": 49}, {"load", "balance"}),
        ({"load_forecast_mw": [50, 50, 50, 51]}, {"load", "balance"}),
        ({"load_forecast_mw": [40, 45, 45, 45], "load_offset_mw": 5, "gtbd_mw": 50}, set()),
    ],
)
def test_load_is_derived(change, checks):
    assert fired(BASE.replace(ercot=change), solved(BASE)) == checks


def test_a_dc_tie_is_as_telemetered_and_then_as_tagged():
    tie = {"id": "P", "buses": {"A": 1}, "initial_mw": 3, "import_limit_mw": 1}
    tag = {"id": "T", "source": "P", "category": "prescheduled", "mw": 4}
    case = BASE.replace(proxies=[tie], transactions=[tag])
    result = solved(case)
    assert result.interchange_mw["P"].tolist() == [3, 3, 4, 4]
    assert fired(edit(case, "proxies", "P", initial_mw=4), result) == {"interchange_net", "balance"}


CHANGES = {
    "on": (inputs("ON"), set()),
    "no telemetry": (inputs("NA"), set()),
    "a plan without a status": (inputs(None, {"status": "OFF"}), set()),
    "another online status": (inputs("ONREG"), {"resource_status"}),
    "quick start": (inputs("ON", {"status": "OFF"}, type="QSGR"), set()),
    "off its plan already": (inputs("ON", {"status": "OFF"}, plan_status="OFF"), set()),
    "planned HSL": (inputs("ON", {"status": "ON", "hsl_mw": 99}), SERVICE_LIMITS),
    "planned RRS": (inputs("ON", {"status": "ON", "rrs": 1}), SERVICE_LIMITS),
    "telemetered HASL": (inputs(hasl_mw=99), SERVICE_LIMITS),
    "Non-Spin": ({"responsibility_mw": {"non_spin": 1}}, SERVICE_LIMITS),
    "RRS deployed": ({"responsibility_mw": {"rrs": 5}, "ercot": {"telemetry": {"rrs_deployed_mw": 5}}}, set()),
    "ramp shared with Reg-Up": ({"responsibility_mw": {"reg_up": [0, 0, 0, 1]}}, SERVICE_LIMITS | LIMITS),
    "telemetered LDL": (inputs(ldl_mw=36), LIMITS),
    "telemetered down rate": (inputs(ramp_down_mw_per_min=2), LIMITS),
    "down curve": (inputs(ramp_down_curve=[[30, 0.5], [100, 1]]), LIMITS),
    "planned curve": (inputs("ON", {"status": "ON", "ramp_curve": [[100, 2]]}), LIMITS),
    "emergency rate without RRS": ({"emergency_ramp_mw_per_min": 2}, set()),
    "a block that moves": (inputs(blocks=[{"first": 1, "last": 2}]), {"dispatch_limits", "penalty_cost", "status"}),
}


@pytest.mark.parametrize(("change", "checks"), CHANGES.values(), ids=CHANGES)
def test_a_resources_inputs_are_followed(change, checks):
    assert fired(edit(BASE, "resources", "G", **change), solved(BASE)) - {"at_limit", "basepoint"} == checks


PROFILES = {
    # LASL less 1 MW for each minute that is left of the hour.
    "start": (inputs("OFF", {"status": "ON", "lsl_mw": 5}), 0, [0, 1, 1, 1], [0, 5, 100, 100]),
    "wind down": (inputs("ON", {"status": "OFF"}), 30, [1, 1, 0, 0], [25, 20, 0, 0]),
    "shutdown": (inputs("SHUTDOWN"), 32, [1, 1, 1, 0], [20, 20, 20, 0]),
    "test": (inputs("ONTEST"), 33, [1, 1, 1, 1], [33, 33, 33, 33]),
    "held block": (inputs(blocks=[{"first": 1, "last": 2, "held_mw": 42}]), 40, [1, 1, 1, 1], [42, 42, 100, 100]),
}


@pytest.mark.parametrize(("change", "initial_mw", "online", "hasl_mw"), PROFILES.values(), ids=PROFILES)
def test_a_profile_is_derived(change, initial_mw, online, hasl_mw):
    case = edit(BASE, "resources", "G", initial_mw=initial_mw, **change)
    result = solved(case)
    assert result.online["G"].tolist() == online
    assert result.sced.hasl_mw["G"].tolist() == hasl_mw
    found = fired(edit(case, "resources", "G", ercot=None), result)
    assert "service_limits" in found
    assert ("online" in found) == (0 in online)


def test_an_emergency_rate_holds_while_rrs_is_deployed():
    case = edit(BASE, "resources", "G", emergency_ramp_mw_per_min=0.9).replace(ercot={"rrs_deployed": True})
    assert {"dispatch_limits", "ramp"} <= fired(case, solved(BASE))


def test_an_override_leaves_the_original_limits():
    case = BASE.replace(overrides=[{"resource": "peak", "hdl_mw": 60}])
    result = solved(case)
    assert result.sced.original_hdl_mw["peak"].tolist() == [100] * 4
    assert fired(edit(case, "resources", "peak", max_mw=90), result) == {"service_limits", "original_limits"}


def test_winds_hsl_is_blended():
    telemetry = {"average_hsl_mw": [20, None, 30]}
    wind = unit("W", 0, kind="wind", max_mw=40, ercot={"telemetry": telemetry, "wind_forecast_mw": [60, None]})
    case = BASE.replace(resources=[wind, unit("peak", 50)])
    result = solved(case)
    # 40 - 0.025 × 20 - 0.01 × 10, and 0.05 × 20 more in this hour.
    assert result.sced.hasl_mw["W"].tolist() == pytest.approx([40, 40.4, 39.4, 39.4])
    assert "service_limits" in fired(edit(case, "resources", "W", ercot={"telemetry": telemetry}), result)


def test_a_store_keeps_to_its_state_and_holds_energy_for_its_services():
    store = unit("S", 5, kind="storage", max_mw=30, capacity_mwh=10, initial_mwh=4)
    case = make_sced(50, [store, unit("peak", 50)], intervals=[15])
    result = solved(case)
    assert result.basepoint_mw["S"].tolist() == pytest.approx([16])
    discharging = {"telemetry": {"storage_state": "discharge"}, "least_discharge_mw": 1}
    assert fired(edit(case, "resources", "S", ercot=discharging), result) == SERVICE_LIMITS | LIMITS
    # 4 MW for 15 minutes need the 1 MWh that it no longer has.
    found = fired(edit(case, "resources", "S", responsibility_mw={"rrs": 4}, max_mw=34), result)
    assert found == {"penalty_cost", "status"}


@pytest.mark.parametrize(
    ("load_mw", "checks"), [(45, set()), (46, {"invalid_schedules", "output_schedule", "pricing_offers"}), (-1, set())]
)
def test_dynamic_schedules_are_validated(load_mw, checks):
    dsr = unit("D", 10, initial_mw=25, ercot={"qse": "Q", "telemetry": {"status": "ONDSR", "output_schedule_mw": 30}})
    case = make_sced(50, [dsr, unit("peak", 50)])
    result = solved(case)
    assert result.basepoint_mw["D"].tolist() == pytest.approx([30])
    assert fired(case.replace(ercot={"qses": [{"id": "Q", "dsr_load_mw": load_mw}]}), result) == checks
