"""Random cases with the inputs of docs/ercot.md, a few groups at a time, over any of the model's features."""

import math
from itertools import accumulate

from solver.case import Case
from tests.solver.properties.random_features import LINEAR_FEATURES, FeatureMaker

INPUTS = (
    "system_load",
    "statuses",
    "plans",
    "services",
    "telemetered_limits",
    "telemetered_rates",
    "wind",
    "storage_states",
    "blocks",
    "output_schedules",
    "mitigation",
    "supplied",
    "interval_weights",
)
ONLINE = ("ON", "ON", "ON", "ONRUC", "ONREG", "ONOS", "ONOSREG", "ONDSR", "ONDSRREG", "ONTEST", "ONRR")
PLANNED = (*ONLINE, "OFF", "OFF", "OFF", "OFF", "OUT", "EMR")
SERVICES = ("reg_up", "reg_down", "rrs", "non_spin")
STATES = ("charge", "discharge", "idle")


def ercot_case(seed, inputs=INPUTS, features=LINEAR_FEATURES, *, share=0.5, most_buses=4, most_resources=6):
    """Each group of `inputs` is used with the probability `share`, and each of `features` with half of that."""
    maker = _ErcotMaker(seed, most_buses, most_resources, 5)
    document = maker.document() | {"rules": "ercot", "ercot": {}}
    for name in maker.some_of(features, share / 2):
        getattr(maker, name)(document)
    # Short intervals late in the hour put the turn of the hour inside most horizons.
    document["intervals"] = [maker.rng.choice([5, 5, 5, 10, 15]) for _ in range(maker.count)]
    document["start"] = f"2026-07-01T14:{maker.rng.choice([0, 30, 40, 45, 45, 50, 50, 53, 55]):02}:00-05:00"
    for unit in document["resources"]:
        unit["ercot"] = {"telemetry": {}}
    for name in maker.some_of(inputs, share):
        getattr(maker, name)(document)
    return Case.from_dict(document)


class _ErcotMaker(FeatureMaker):
    def units(self, document, probability, *kinds):
        """Some resources, each with its own inputs and its telemetry."""
        units = [unit for unit in document["resources"] if unit["kind"] in kinds or not kinds]
        return [(unit, unit["ercot"], unit["ercot"]["telemetry"]) for unit in self.some_of(units, probability)]

    def perhaps(self, low, high):
        return self.number(low, high) if self.chance(0.7) else None

    def pair(self, names, low, high):
        """A low limit, a high one, both or neither."""
        ordered = sorted(self.number(low, high) for _ in names)
        return self.some(**{name: (0.5, mw) for name, mw in zip(names, ordered, strict=True)})

    def system_load(self, document):
        count, typical_mw = math.ceil(sum(document["intervals"]) / 5), 10 * round(5 * self.resource_count)
        document["ercot"] |= self.some(
            gtbd_mw=(0.4, self.number(0, typical_mw)),
            load_forecast_mw=(0.5, [self.number(0, typical_mw) for _ in range(count)]),
            load_offset_mw=(0.4, self.number(-30, 30)),
            hubs=(0.5, [{"id": f"HUB{n}", "buses": list(self.weights())} for n in (9, 10)]),
        )

    def statuses(self, document):
        for _, _, telemetry in self.units(document, 0.7):
            telemetry["status"] = self.rng.choice([*PLANNED, "STARTUP", "STARTUP", "SHUTDOWN", "SHUTDOWN", "NA"])
        document["ercot"] |= self.some(rrs_deployed=(0.3, True))

    def plans(self, document):
        for unit, own, telemetry in self.units(document, 0.7):
            telemetry.setdefault("status", self.rng.choice(["ON", "ON", "OFF"]))
            own["next_plans"] = [self.plan(unit) for _ in range(self.rng.choice([0, 1, 1, 1, 1, 2, 3]))]
            own |= self.some(type=(0.2, "QSGR"), plan_status=(0.3, self.rng.choice(["ON", "OFF", "OUT"])))

    def plan(self, unit):
        return (
            {"status": self.rng.choice(PLANNED), **self.pair(("lsl_mw", "hsl_mw"), 0, 120)}
            | self.some(**{name: (0.2, self.number(0, 20)) for name in SERVICES})
            | self.some(
                ramp_curve=(0.3, self.ramp_curve()),
                storage_state=(0.5 * (unit["kind"] == "storage"), self.rng.choice(STATES)),
            )
        )

    def services(self, document):
        for unit, _, telemetry in self.units(document, 0.6):
            unit["responsibility_mw"] = self.some(**{name: (0.5, self.series(0, 20)) for name in SERVICES})
            telemetry |= self.some(rrs_deployed_mw=(0.3, self.number(0, 20)), non_spin_deployed=(0.3, True))
        document["settings"] |= self.some(regulation_ramp_share=(0.2, 1), service_minutes=(0.4, [60, 60, 30, 60]))

    def telemetered_limits(self, document):
        for _, _, telemetry in self.units(document, 0.3):
            telemetry |= self.pair(self.rng.choice([("lasl_mw", "hasl_mw"), ("ldl_mw", "hdl_mw")]), -10, 100)

    def telemetered_rates(self, document):
        for _, own, telemetry in self.units(document, 0.6):
            own |= self.some(ramp_down_curve=(0.4, self.ramp_curve()))
            for name in self.some_of(("ramp_up_mw_per_min", "ramp_down_mw_per_min"), 0.5):
                telemetry[name] = self.rng.choice([0, 1, 2, 3, 6])

    def wind(self, document):
        for _, own, telemetry in self.units(document, 0.9, "wind"):
            own |= self.some(wind_forecast_mw=(0.7, [self.perhaps(0, 100) for _ in range(2)]))
            telemetry |= self.some(average_hsl_mw=(0.7, [self.perhaps(0, 100) for _ in range(3)]))
        document["settings"] |= self.some(wind_blend=(0.5, [0.2, 0.1, 0.15, 0.05, 0.5]))

    def storage_states(self, document):
        for _, own, telemetry in self.units(document, 0.6, "storage"):
            telemetry["storage_state"] = self.rng.choice(STATES)
            own |= self.some(least_charge_mw=(0.6, self.number(0, 30)), least_discharge_mw=(0.6, self.number(0, 30)))

    def blocks(self, document):
        for _, own, _ in self.units(document, 0.3):
            first = self.rng.randint(1, self.count)
            block = {"first": first, "last": self.rng.randint(first, self.count)}
            own["blocks"] = [block | self.some(held_mw=(0.3, self.number(0, 60)))]

    def output_schedules(self, document):
        rng = self.rng
        for unit, own, telemetry in self.units(document, 0.5):
            schedule_mw = [self.perhaps(0, 80) for _ in range(self.count)]
            own |= {"qse": rng.choice(["Q9", "Q10"])} | self.some(
                output_schedule_mw=(0.7, schedule_mw), type=(0.2, "QF")
            )
            telemetry |= self.some(
                status=(0.7, rng.choice(["ONDSR", "ONDSR", "ONDSRREG", "ONOS"])),
                output_schedule_mw=(0.6, self.number(0, 80)),
                output_schedule_quality=(0.3, "BAD"),
                adjustment_end_mw=(0.5, self.number(0, 80)),
            )
            if unit["kind"] == "generator" and self.chance(0.3):
                unit.pop("offer", None)
        document["ercot"]["qses"] = [
            {"id": name, "dsr_load_mw": self.number(-10, 80)}
            | self.some(self_trade_mw=(0.3, self.number(-20, 20)), minutes_on_schedule=(0.3, rng.choice([30, 60])))
            for name in self.some_of(("Q9", "Q10"), 0.8)
        ]

    def mitigation(self, document):
        for element in self.some_of([*document.get("branches", ()), *document.get("interfaces", ())], 0.6):
            element["competitive"] = False
        for unit, own, _ in self.units(document, 0.8):
            own |= self.some(mitigated_floor=(0.4, self.number(-20, 60)))
            if self.chance(0.5):
                unit["mitigated_cap"] = self.number(0, 50)
            elif self.chance(0.7):
                ends_mw = accumulate(self.number(10, 40) for _ in range(3))
                own["mitigated_cap_curve"] = list(
                    zip(ends_mw, sorted(self.number(0, 60) for _ in range(3)), strict=True)
                )

    def supplied(self, document):
        document["ercot"]["constraints"] = [
            {
                "id": f"S{number}",
                "shift_factors": {bus: self.number(-1, 1, 0.25) for bus in self.some_of(self.bus_ids, 0.7)},
                "limit_mw": self.number(0, 60),
                "flow_mw": self.number(0, 60),
            }
            | self.some(max_shadow_price=(0.5, self.rng.choice([15, 2800])), competitive=(0.5, False))
            | self.some(contingency=(0.3, "L8"))
            for number in range(9, 9 + self.rng.randint(1, 3))
        ]

    def interval_weights(self, document):
        weights = [self.rng.choice([1, 1, 0.5, 0.1, 0]) for _ in range(self.rng.randint(1, self.count))]
        document["settings"] |= self.some(interval_weights=(0.6, weights), dispatch_penalty_factor=(0.4, 1))
