"""Random cases with the rest of docs/model.md and docs/nyiso.md laid over the core, a few features at a time."""

from itertools import accumulate

from solver.case import MODES, PRESCHEDULED, Case
from tests.solver.properties.random_cases import Maker

FEATURES = (
    "ramp_curves",
    "start_costs",
    "self_schedules",
    "demand",
    "rates",
    "later_offers",
    "retail",
    "leaks",
    "price_caps",
    "switching",
    "interchange",
    "losses",
    "relaxing",
)
# Those under which a run is still one linear or mixed-integer program.
LINEAR_FEATURES = FEATURES[:-2]


def featured_case(seed, rules, run, features=FEATURES, *, share=0.4, most_buses=5, most_resources=6, most_intervals=4):
    """Each of `features` is used with the probability `share`."""
    maker = FeatureMaker(seed, most_buses, most_resources, most_intervals)
    document = maker.document() | {"rules": rules}
    if rules == "nyiso":
        document["settings"] |= {"losses": False, "relax_unresolvable": False}
        maker.nyiso(document, run)
    for name in features:
        if maker.chance(share):
            getattr(maker, name)(document)
    return Case.from_dict(document)


def _of_kind(document, kind):
    return [resource for resource in document["resources"] if resource["kind"] == kind]


def _lowest(series):
    return min(series) if isinstance(series, list) else series


class FeatureMaker(Maker):
    def some_of(self, items, probability):
        return [item for item in items if self.chance(probability)]

    def ramp_curves(self, document):
        for unit in self.some_of(_of_kind(document, "generator"), 0.5):
            if _lowest(unit.get("min_mw", 0)) >= 0:
                unit.pop("ramp_mw_per_min", None)
                unit |= {"ramp_curve": self.ramp_curve()} | self.some(emergency_ramp_curve=(0.4, self.ramp_curve()))

    def ramp_curve(self):
        ends_mw = accumulate(self.number(10, 50) for _ in range(self.rng.randint(1, 3)))
        return [[mw, self.rng.choice([0.5, 1, 2, 4])] for mw in ends_mw]

    def start_costs(self, document):
        for unit in _of_kind(document, "generator"):
            if self.chance(0.5):
                times = sorted(self.rng.choice([0, 5, 15, 30, 60, 90]) for _ in range(self.rng.randint(1, 3)))
                unit.pop("startup_cost", None)
                unit["startup_curve"] = [[minutes, self.number(0, 500, 100)] for minutes in times]
            else:
                unit["startup_cost"] = self.series(0, 500, varies=1)
            unit |= self.some(min_gen_cost=(0.3, self.series(0, 900, varies=1)))

    def self_schedules(self, document):
        for unit in self.some_of(document["resources"], 0.35):
            unit["bid_mode"] = self.rng.choice(["self_flexible", "self_fixed"])
            mw = [self.number(-10, 90) * self.chance(0.8) for _ in range(self.count)]
            with_gaps = [None if self.chance(0.4) else entry for entry in mw]
            unit["self_schedule_mw"] = self.rng.choice([mw, with_gaps, mw[0]])

    def demand(self, document):
        for unit in self.some_of(_of_kind(document, "generator"), 0.4):
            if _lowest(unit.get("min_mw", 0)) >= 0 and ("offer" in unit or "offer_points" in unit):
                unit["kind"] = self.rng.choice(["load", "aggregator", "aggregator"])

    def rates(self, document):
        for unit in document["resources"]:
            unit |= self.some(
                emergency_ramp_mw_per_min=(0.4, self.rng.choice([0, 1, 3, 6])),
                regulation_mw_per_min=(0.3, self.rng.choice([0, 1, 3])),
            )
        for requirement in document["reserves"]:
            requirement |= self.some(capped_at_parent=(0.5 * ("zones" in requirement), True))
        document["settings"] |= self.some(
            spinning_bids=(0.3, self.chance(0.5)), reserve_ties=(0.3, self.rng.choice(["pro_rata", "in_order"]))
        )

    def later_offers(self, document):
        for unit in self.some_of(document["resources"], 0.5):
            firsts = self.some_of(range(2, self.count + 1), 0.5)
            unit["later_offers"] = [{"from_interval": first, **self.offer()} for first in firsts]

    def retail(self, document):
        for unit in self.some_of(_of_kind(document, "aggregator"), 0.5):
            unit["shares"] = self.weights()
        for number in range(self.rng.randint(1, 2)):
            count = self.rng.randint(1, 3)
            mws, prices = (sorted(self.number(0, 80) for _ in range(count)) for _ in range(2))
            unit = {"id": f"H{number}", "bus": self.rng.choice(self.bus_ids), "kind": "retail"}
            unit |= {"min_mw": self.series(-60, -10), "max_mw": self.rng.choice([0, 0, -10])}
            unit |= {"demand_curve": list(zip(mws, reversed(prices), strict=True))}
            document["resources"].append(unit | self.some(shares=(0.5, self.weights()), initial_mw=(0.3, -20)))

    def weights(self):
        buses = self.rng.sample(self.bus_ids, min(len(self.bus_ids), self.rng.randint(1, 2)))
        return {bus: self.rng.randint(1, 3) for bus in buses}

    def leaks(self, document):
        for store in _of_kind(document, "storage"):
            most_mwh = store.get("target_mwh", 0) + self.number(0, 20)
            store |= self.some(retention_per_hour=(0.7, self.rng.choice([0.5, 0.9])), target_max_mwh=(0.6, most_mwh))

    def price_caps(self, document):
        for element in self.some_of([*document.get("branches", ()), *document.get("interfaces", ())], 0.4):
            element["max_shadow_price"] = self.rng.choice([15, 500, 5000])

    def switching(self, document):
        for branch in self.some_of(document.get("branches", ()), 0.35):
            branch["in_service"] = [self.chance(0.6) for _ in range(self.count)]

    def losses(self, document):
        document["settings"]["losses"] = True
        for branch in self.some_of(document.get("branches", ()), 0.85):
            branch["r"] = self.rng.choice([0.005, 0.01, 0.02, 0.02, 0.05, -0.01])
        for bus in self.some_of(document["buses"], 0.1):
            bus["external"] = True

    def relaxing(self, document):
        document["settings"] |= {"relax_unresolvable": True} | self.some(margin_curve=(0.4, self.penalty_curve(350)))
        for branch in self.some_of(document.get("branches", ()), 0.4):
            branch["margin_mw"] = 5

    def interchange(self, document):
        rng = self.rng
        proxies = [self.proxy(f"P{number}") for number in range(9, 9 + rng.randint(1, 2))]
        names = [proxy["id"] for proxy in proxies]
        document |= {"proxies": proxies, "transactions": [self.transaction(f"T{n}", names) for n in range(8, 12)]}
        document["transactions"] = self.some_of(document["transactions"], 0.7)
        document["start"] = (
            f"2026-07-01T14:{rng.choice([0, 15, 30, 30, 45, 50]):02}:00{rng.choice(['-04:00', '+05:30'])}"
        )
        document["settings"] |= self.some(
            interchange_ramp_mw=(0.3, self.number(0, 30)), interchange_ramp_penalty=(0.3, rng.choice([2, 20]))
        )

    def proxy(self, identifier):
        return {"id": identifier, "buses": self.weights()} | self.some(
            import_limit_mw=(0.5, self.series(0, 50)),
            export_limit_mw=(0.5, self.series(0, 50)),
            ramp_mw=(0.4, self.number(0, 30)),
            quarter_hourly=(0.5, True),
            initial_mw=(0.6, self.number(-30, 30)),
        )

    def transaction(self, identifier, proxies):
        source, sink = self.rng.sample([*proxies, None], 2)
        category = self.rng.choice([*PRESCHEDULED, "short_notice", "short_notice", *["economic"] * 5])
        scheduled_mw = [self.number(0, 40) if self.chance(0.5) else None for _ in range(self.count)]
        transaction = {"id": identifier, "source": source, "sink": sink, "category": category, "mw": self.series(0, 50)}
        if category not in PRESCHEDULED:
            transaction["price"] = self.series(-20, 80)
        return transaction | self.some(scheduled_mw=(0.25, scheduled_mw))

    def nyiso(self, document, run):
        rng = self.rng
        for unit in document["resources"]:
            unit |= self.some(
                previous_basepoint_mw=(0.5, self.number(0, 100)), previous_ideal_mw=(0.4, self.number(0, 100))
            )
        for unit in self.some_of(_of_kind(document, "generator"), 0.35):
            size_mw = self.number(10, 50)
            unit |= {"min_mw": size_mw, "max_mw": size_mw + rng.choice([0, 0, 30]), "online": self.chance(0.65)}
            unit |= {"start_minutes": rng.choice([5, 10, 10, 30]), "min_run_minutes": rng.choice([0, 30, 60, 60])}
            unit |= {"minutes_in_state": rng.choice([0, 15, 30, 60])} | self.some(startup_cost=(0.5, 200))
        for requirement in document["reserves"]:
            requirement |= self.some(region=(0.4, rng.choice(["NYCA", "EAST", "SENY", "LI"])))
        document["settings"] |= self.some(reserve_preset=(0.3, "2002"), reserve_shortage_curve=(0.1, [[None, 400]]))
        document |= self.some(emergency_limits=(0.15, True), minutes_since_pickup=(0.3, rng.choice([0, 5, 10, 25])))
        if run == "rtd" and self.chance(0.35):
            document["corrective_action"] = action = {"mode": rng.choice(list(MODES))}
            if action["mode"] == "max_gen_pickup" and self.chance(0.5):
                action["zones"] = [rng.choice(document["buses"])["zone"]]
