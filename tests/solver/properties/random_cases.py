"""Small random cases over the core of docs/model.md. Round numbers make ties and degenerate corners common."""

import random
from itertools import accumulate

from solver.case import PRODUCTS, Case

LISTS = ("buses", "branches", "dc_lines", "interfaces", "contingencies", "resources", "overrides", "reserves")
LISTS += ("proxies", "transactions")


def random_case(seed, *, most_buses=6, most_resources=6, most_intervals=4):
    return Case.from_dict(Maker(seed, most_buses, most_resources, most_intervals).document())


def shuffled(case, seed):
    """The same case with the rows of every list in another order."""
    document, rng = case.to_dict(), random.Random(seed)
    for name in LISTS:
        if isinstance(document.get(name), list):
            rng.shuffle(document[name])
    for name in ("qses", "hubs", "constraints"):
        rng.shuffle(document.get("ercot", {}).get(name, []))
    return Case.from_dict(document)


class Maker:
    def __init__(self, seed, most_buses, most_resources, most_intervals):
        self.seed = seed
        self.rng = rng = random.Random(seed)
        self.is_round = self.chance(0.6)
        self.count = rng.randint(1, most_intervals)
        self.bus_ids = [f"B{number}" for number in range(8, 8 + rng.randint(1, most_buses))]
        self.resource_count = rng.randint(1, most_resources)
        self.tie_share = rng.choice([0, 0.1, 0.1, 0.5])
        self.has_slopes = self.chance(0.3)
        # Load as a share of what the resources could give, from surplus to shortage.
        self.bus_load_mw = rng.choice([30, 60, 60, 100, 160]) * self.resource_count / len(self.bus_ids)

    def chance(self, probability):
        return self.rng.random() < probability

    def number(self, low, high, step=10):
        value = self.rng.uniform(low, high)
        return min(max(step * round(value / step), low), high) if self.is_round else round(value, 3)

    def series(self, low, high, varies=0.3):
        return [self.number(low, high) for _ in range(self.count)] if self.chance(varies) else self.number(low, high)

    def some(self, **options):
        """Each option is (probability, value); those that come up are kept."""
        return {name: value for name, (probability, value) in options.items() if self.chance(probability)}

    def penalty_curve(self, first_price):
        if self.chance(0.3):
            return [[None, first_price]]
        return [[10, first_price], [self.number(20, 40), 2 * first_price], [None, 5 * first_price]]

    def document(self):
        rng = self.rng
        buses = [self.bus(identifier) for identifier in self.bus_ids]
        resources = [self.resource(f"G{number}") for number in range(8, 8 + self.resource_count)]
        zones = sorted({bus["zone"] for bus in buses})
        return {
            "name": f"random {self.seed}",
            "start": "2026-07-01T14:00:00-04:00",
            "intervals": [rng.choice([5, 5, 15, 30, 60]) for _ in range(self.count)],
            "settings": self.some(
                shortage_curve=(0.3, self.penalty_curve(rng.choice([300, 2000, 200_000]))),
                surplus_curve=(0.3, self.penalty_curve(rng.choice([20, 250]))),
                transmission_curve=(0.4, self.penalty_curve(rng.choice([20, 350, 200_000]))),
                contingency_penalty=(0.4, "worst"),
                reserve_sustain_minutes=(0.3, rng.choice([0, 30])),
                storage_target_penalty=(0.3, 35),
            ),
            "buses": buses,
            "resources": resources,
            "overrides": [self.override(resource["id"]) for resource in resources if self.chance(0.12)],
            "reserves": [self.reserve(f"R{number}", zones) for number in range(rng.choice([0, 0, 1, 2, 4]))],
            **(self.network() if len(buses) > 1 and self.chance(0.9) else {}),
        }

    def bus(self, identifier):
        load_mw = self.series(0, 10 * round(self.bus_load_mw / 10 + 1), varies=0.8)
        if self.chance(0.2):
            load_mw = self.rng.choice([0, 0, 0, -10])
        return {"id": identifier, "zone": self.rng.choice("AAZ"), "load_mw": load_mw}

    def network(self):
        rng, buses = self.rng, self.bus_ids
        ends = [(rng.choice(buses[:index]), buses[index]) for index in range(1, len(buses)) if self.chance(0.92)]
        ends += [rng.sample(buses, 2) for _ in range(rng.randint(0, len(buses)))]
        branches = [self.branch(f"L{number}", *pair) for number, pair in enumerate(ends, start=8)]
        ids = [branch["id"] for branch in branches]
        network = {
            "branches": branches,
            "dc_lines": [self.dc_line(f"D{n}") for n in range(rng.choice([0, 0, 0, 1, 2]))],
        }
        if not ids:
            return network
        if self.chance(0.15):
            # One series capacitor, with a reactance that no mix of the others cancels.
            rng.choice(branches)["x"] = -0.0137
        outages = [{"id": f"C{n}", "branches": rng.sample(ids, min(len(ids), rng.randint(1, 3)))} for n in range(3)]
        interface = {
            "id": "I",
            "branches": {name: rng.choice([1, 1, -1, 0.5]) for name in rng.sample(ids, min(2, len(ids)))},
            "limit_mw": self.series(10, 60),
            **self.some(reverse_limit_mw=(0.5, self.series(10, 60)), margin_mw=(0.2, 5)),
        }
        return network | self.some(contingencies=(0.6, rng.choice(["all", outages])), interfaces=(0.25, [interface]))

    def branch(self, identifier, from_bus, to_bus):
        branch = {"id": identifier, "from_bus": from_bus, "to_bus": to_bus, "x": 0}
        if not self.chance(self.tie_share):
            branch["x"] = self.number(0.1, 0.3, 0.1)
            branch |= self.some(tap=(0.1, 1.05), shift_deg=(0.1, self.number(-3, 3, 1)))
        return branch | self.some(
            limit_mw=(0.65, self.series(10, 100, varies=0.1)),
            emergency_limit_mw=(0.3, self.series(30, 130, varies=0.1)),
            margin_mw=(0.1, 10),
            in_service=(0.08, False),
        )

    def dc_line(self, identifier):
        from_bus, to_bus = self.rng.sample(self.bus_ids, 2)
        line = {"id": identifier, "from_bus": from_bus, "to_bus": to_bus, "max_mw": self.series(10, 50)}
        line["min_mw"] = self.rng.choice([-30, -30, 0, 0, 10])
        return line | self.some(
            loss_fraction=(0.5 * (line["min_mw"] >= 0), 0.05),
            loss_mw=(0.2, 1),
            cost_per_mwh=(0.3, self.number(0, 10, 5)),
            in_service=(0.1, False),
        )

    def resource(self, identifier):
        rng = self.rng
        kind = rng.choice(["generator"] * 6 + ["storage", "storage", "wind", "hydro"])
        resource = {"id": identifier, "bus": rng.choice(self.bus_ids), "kind": kind}
        resource |= {"generator": self.generator, "storage": self.storage}.get(kind, self.weather)()
        if self.chance(0.85 if kind == "generator" else 0.4):
            resource |= self.offer()
        if self.chance(0.05):
            resource["online"] = False
        return resource | self.some(
            ramp_mw_per_min=(0.55, rng.choice([0, 0.5, 1, 1, 2, 2, 4, 10])),
            initial_mw=(0.6, self.number(-20 if kind == "storage" else 0, 80) * resource.get("online", True)),
            commitment=(0.12, [rng.choice([0, 1, None, None]) for _ in range(self.count)]),
            emergency_max_mw=(0.2, 160),
            regulation_mw=(0.2, self.number(0, 20)),
            reserve_products=(0.2, rng.sample(PRODUCTS, rng.randint(0, 3))),
            reserve_offers=(0.35, {product: self.number(0, 10, 5) for product in rng.sample(PRODUCTS, 2)}),
        )

    def generator(self):
        rng = self.rng
        unit = {"max_mw": self.series(40, 150, varies=0.15)}
        unit |= self.some(min_mw=(0.5, self.series(-10, 40, varies=0.15)), min_gen_cost=(0.3, self.number(0, 900, 100)))
        if self.chance(0.5):
            unit |= {"start_minutes": rng.choice([0, 0, 10, 10, 30, 60]), "online": self.chance(0.5)}
            unit |= self.some(
                startup_cost=(0.6, self.number(0, 500, 100)),
                min_run_minutes=(0.5, rng.choice([10, 30, 60])),
                min_down_minutes=(0.5, rng.choice([10, 30, 60])),
                minutes_in_state=(0.5, rng.choice([0, 5, 20, 60])),
            )
        return unit

    def storage(self):
        capacity_mwh = self.number(0, 60)
        return {
            "min_mw": self.series(-20, 10, varies=1) if self.chance(0.15) else -self.number(0, 50),
            "max_mw": self.number(10, 50),
            "capacity_mwh": capacity_mwh,
        } | self.some(
            initial_mwh=(0.8, self.rng.choice([0.5, 0.5, 1]) * capacity_mwh),
            target_mwh=(0.3, self.rng.choice([0.5, 1]) * capacity_mwh),
            charge_efficiency=(0.6, 0.8),
            discharge_efficiency=(0.5, 0.9),
        )

    def weather(self):
        return {"max_mw": self.series(0, 100, varies=0.9)}

    def offer(self):
        count = self.rng.randint(1, 3)
        prices = sorted(self.number(-20, 80) for _ in range(count + 1))
        mws = list(accumulate((self.number(10, 60) for _ in range(count)), initial=self.rng.choice([0, 0, 0, 10, -20])))
        if self.has_slopes and self.chance(0.6):
            return {"offer_points": list(zip(mws, prices, strict=True))}
        return {"offer": list(zip(mws[1:], prices[1:], strict=True))}

    def override(self, resource):
        low_mw, high_mw = sorted(self.number(-20, 120) for _ in range(2))
        limits = self.rng.choice([{"ldl_mw": low_mw}, {"hdl_mw": high_mw}, {"ldl_mw": low_mw, "hdl_mw": high_mw}])
        return {"resource": resource, **limits}

    def reserve(self, identifier, zones):
        return {
            "id": identifier,
            "product": self.rng.choice(["regulation", "spin10", "total10", "total30"]),
            "mw": self.series(0, 60),
            **self.some(zones=(0.3, [self.rng.choice(zones)]), shortage_curve=(0.5, self.penalty_curve(25))),
        }
