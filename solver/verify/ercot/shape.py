"""Every table of `Result.sced` is there, with the right rows and columns."""

from collections.abc import Iterator, Sequence

import numpy as np

from solver.case import Case, Sced
from solver.verify.findings import Finding
from solver.verify.shape import check_pass, check_table, is_grid

BY_RESOURCE = ("lasl_mw", "hasl_mw", "original_ldl_mw", "original_hdl_mw", "at_limit", "mitigated", "resource_lmp")


def check_sced_shape(case: Case, sced: Sced, island_names: Sequence[str]) -> Iterator[Finding]:
    count, resources, buses = len(case.intervals), [unit.id for unit in case.resources], [bus.id for bus in case.buses]
    columns = {
        **dict.fromkeys(BY_RESOURCE, resources),
        "output_schedule_mw": list(set(resources).intersection(sced.output_schedule_mw.columns)),
        "reference_lmp": buses,
        "hub_lmp": [hub.id for hub in case.ercot.hubs] if case.ercot else [],
        "storage_spp": [resource.id for resource in case.resources if resource.kind == "storage"],
    }
    for name, ids in columns.items():
        yield from check_table(f"sced.{name}", getattr(sced, name), ids, count)
    yield from check_pass(case, sced.step1, "sced.step1", island_names)
    yield from check_pass(case, sced.step1_pricing, "sced.step1_pricing", island_names, is_pricing_run=True)
    if not np.isin(sced.at_limit.to_numpy(), (-1, 0, 1, 2)).all():
        yield Finding("shape", "sced.at_limit has a value other than -1, 0, 1 and 2")
    if not is_grid([sced.load_mw], count):
        yield Finding("shape", f"sced.load_mw is not one finite number for each of {count} intervals")
    if set(sced.resource_status) != set(resources) or any(len(own) != count for own in sced.resource_status.values()):
        yield Finding("shape", "sced.resource_status is not one status for each resource and interval")
    known = set(buses)
    for name, factors in sced.shift_factors.items():
        if not known.issuperset(factors) or not np.isfinite(list(factors.values())).all():
            yield Finding("shape", f"sced.shift_factors of {name!r} has an unknown bus or a number that is not finite")
