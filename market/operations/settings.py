"""The settings and penalties that can be changed while a market runs, and who may change them."""

from dataclasses import dataclass
from typing import Any

from django.core.exceptions import ValidationError

from market.access import Right, require
from market.models import Account, Branch, Interface, Proxy, SuppliedLimit, Workspace
from market.operations.changes import audit, changing, check_as, checked_reason
from solver.case import Settings

CHANGED_SETTINGS, CHANGED_LIMIT = "changed settings", "changed a limit's terms"
MOST_SEGMENTS = 10
# Larger penalties only cost the solvers their accuracy.
HIGHEST_PENALTY = 1e6
Limit = Branch | Interface | SuppliedLimit


@dataclass(frozen=True)
class Group:
    title: str
    right: Right
    # Each setting's label, by the rulebook that reads it; "" for all.
    labels: dict[str, dict[str, str]]

    def under(self, rules: str) -> dict[str, str]:
        return self.labels.get("", {}) | self.labels.get(rules, {})


GROUPS = {
    "penalties": Group(
        "Penalties",
        Right.PENALTIES,
        {
            "": {"shortage_curve": "Shortage", "surplus_curve": "Surplus", "transmission_curve": "Overload"},
            "nyiso": {"margin_curve": "Overload, with a margin"},
            "ercot": {"dispatch_penalty_factor": "Dispatch multiplies these by"},
        },
    ),
    "rules": Group(
        "Market rules",
        Right.MARKET_RULES,
        {
            "": {
                "bid_lock_minutes": "Bids lock before the hour, min",
                "near_limit_fraction": "Near a limit, as a share",
                "spike_price": "Flag spikes from, $/MWh",
                "deviation_tolerance_mw": "A unit may miss its basepoint by, MW",
            },
            "nyiso": {"recovery_minutes": "Reserve recovery, min", "recovery_price": "Recovery price, $/MWh"},
            "ercot": {
                "interval_scheme": "Interval scheme, 1 or 2",
                "study_minutes": "Study period, min",
                "interval_weights": "Interval weights; the rest are 1",
                "regulation_ramp_share": "Ramp kept for regulation (REGP)",
                "wind_blend": "Wind blend: now, three averages, forecast",
                "proxy_offer_floor": "Proxy offer below a schedule, $/MWh",
                "offer_cap": "Proxy offer above a schedule, $/MWh",
                "dsr_tolerance_mw": "DSR tolerance, MW",
                "dsr_tolerance_share": "DSR tolerance, as a share of load",
            },
        },
    ),
    "day-ahead": Group(
        "Day-ahead market",
        Right.MARKET_RULES,
        {
            "": {
                "day_ahead_close_hour": "Bids close at, hour",
                "day_ahead_post_hour": "Posted by, hour",
                "bid_load_share": "Share of the forecast that loads bid",
                "carry_run_times": "Run and down times cross midnight",
                "conduct_share": "Conduct: above the reference by, as a share",
                "conduct_dollars": "Conduct: or by, $/MWh",
                "impact_share": "Impact: prices higher by, as a share",
                "impact_dollars": "Impact: or by, $/MWh",
                "turbine_outage_share": "Share of turbines taken to be forced out",
            }
        },
    ),
    "settlement": Group(
        "Bidding and settlement",
        Right.MARKET_RULES,
        {
            "": {"prohibited_paths": "Prohibited wheels", "movement_multiplier": "Movement expected, MW/h for each MW"},
            "nyiso": {
                "generation_tolerance_share": "Tolerance, as a share of the upper limit",
                "under_generation_minutes": "Under-generation is charged after, min",
            },
            "ercot": {
                "generation_tolerance_share": "Tolerance, as a share of the basepoint",
                "deviation_price": "Least deviation charge, $/MWh",
            },
        },
    ),
    "execution": Group(
        "Execution",
        Right.REQUEST_RUNS,
        {
            "": {
                "external_triggers": "Trips and the EMS may trigger a dispatch",
                "retry_minutes": "Retry without telemetry, min",
            },
            "ercot": {
                "open_loop": "Open loop: single-interval SCED binds",
                "regulation_trigger_mw": "Trigger on regulation left, MW",
            },
        },
    ),
}


def change_settings(account: Account, workspace: Workspace, group: str, *, reason: str, **wanted: Any) -> None:
    """From the next run on. Those of the group that are left out keep their values."""
    require(account, GROUPS[group].right)
    labels, reason = GROUPS[group].under(workspace.rules), checked_reason(reason)
    if unknown := wanted.keys() - labels.keys():
        raise ValidationError(f"{GROUPS[group].title} have no {min(unknown)} under the {workspace.rules} rules.")
    with changing(workspace):
        check_as(Settings, workspace.settings | wanted, "Settings", {name: f"“{labels[name]}”" for name in wanted})
        before = workspace.settings_in_force.model_dump(mode="json")
        after = Settings.model_validate(workspace.settings | wanted).model_dump(mode="json", include=set(wanted))
        if not (after := {name: value for name, value in after.items() if value != before[name]}):
            raise ValidationError("Nothing has been changed.")
        for name in (name for name in after if name.endswith("_curve")):
            if len(after[name] or ()) > MOST_SEGMENTS:
                raise ValidationError(f"{labels[name]}: a penalty curve has at most {MOST_SEGMENTS} segments.")
            _check_penalty(labels[name], after[name] and after[name][-1][1])
        proxies = set(Proxy.objects.filter(workspace=workspace).values_list("code", flat=True))
        if unknown := {end for path in after.get("prohibited_paths", ()) for end in path} - proxies:
            raise ValidationError(f"There is no interface “{min(unknown)}”.")
        workspace.settings |= after
        workspace.save(update_fields=["settings"])
        was = {name: before[name] for name in after}
        audit(workspace, account, CHANGED_SETTINGS, GROUPS[group].title, was, after | {"reason": reason})


def limits_of(workspace: Workspace) -> dict[str, Limit]:
    """Everything that has a transmission limit, by code."""
    branches = Branch.objects.filter(workspace=workspace).exclude(limit_mw=None, emergency_limit_mw=None)
    lists: list[Any] = [branches, *(model.objects.filter(workspace=workspace) for model in (Interface, SuppliedLimit))]
    return {limit.code: limit for rows in lists for limit in rows.order_by("pk")}


def set_limit_terms(
    account: Account, limit: Limit, *, max_shadow_price: float | None, competitive: bool, reason: str
) -> None:
    """Without a `max_shadow_price`, an overload follows the market's own curve."""
    require(account, Right.PENALTIES)
    reason = checked_reason(reason)
    _check_penalty(f"{limit}: the maximum shadow price", max_shadow_price)
    with changing(limit.workspace):
        after = {"max_shadow_price": max_shadow_price, "competitive": competitive}
        before = type(limit).objects.filter(pk=limit.pk).values(*after).get()
        if competitive != before["competitive"]:
            require(account, Right.MARKET_RULES)
        type(limit).objects.filter(pk=limit.pk).update(**after)
        audit(limit.workspace, account, CHANGED_LIMIT, limit, dict(before), after | {"reason": reason})


def _check_penalty(what: str, price: float | None) -> None:
    if price is not None and not 0 < price <= HIGHEST_PENALTY:
        raise ValidationError(f"{what} must be above 0 and at most ${HIGHEST_PENALTY:,.0f}/MWh.")
