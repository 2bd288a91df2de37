"""How time and memory grow with the grid, for the look-ahead without losses and with NYISO's passes and losses."""

from benchmarks.look_ahead import WARM_UP
from benchmarks.measure import Options, measure_median
from benchmarks.table import Table, three_digits

_CASES = {
    "case118_ieee": "acceptance/opf",
    "case300_ieee": "acceptance/opf",
    "case2000_goc": "acceptance/opf",
    "case2869_pegase": "acceptance/opf",
    "case10000_goc": "data",
}
_RULES = ("plain", "nyiso")
_LIMIT_SECONDS = 120.0


def run(options: Options) -> Table:
    table = Table("Growth with size", ("Case", *(f"{rules}, {unit}" for rules in _RULES for unit in ("s", "MB"))))
    for case in filter(options.wants, _CASES):
        task = {"path": options.file(f"{_CASES[case]}/pglib_opf_{case}.m"), "warm_up_path": options.file(WARM_UP)}
        cells = [case]
        for rules in _RULES:
            ours = measure_median(
                "benchmarks.ours:look_ahead", options.repeats, **task, limit_seconds=_LIMIT_SECONDS, rules=rules
            )
            cells += [three_digits(ours["seconds"]), f"{ours['peak_mb']:,.0f}"] if ours else ["unfinished", ""]
        table.rows.append(tuple(cells))
    return table
