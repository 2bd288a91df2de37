"""The pglib-uc commitments to a proven 1%, beside Egret on HiGHS."""

import json
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks import comparison
from benchmarks.child import Figures
from benchmarks.comparison import Target
from benchmarks.measure import Options, measure_median
from benchmarks.table import Table

_CASES = {
    "rts_gmlc_2020-07-06": Target(ratio=3),
    "rts_gmlc_2020-01-27": Target(ratio=3),
    "ca_2014-09-01_reserves_0": Target(ratio=3),
    "ferc_2015-01-01_lw": Target(seconds=300),
}
_WARM_UP = "data/pglib-uc/rts_gmlc_2020-07-06.json"
_WARM_UP_HOURS = 3
_GAP = 0.01
_LIMIT_SECONDS = 300.0
_ALONE_LIMIT_SECONDS = 600.0
_ROUNDING_SHARE = 1e-6


def run(options: Options) -> Table:
    table = Table("Commitment", (*comparison.COLUMNS, "Proven gap"))
    paths = {case: options.file(f"data/pglib-uc/{case}.json") for case in _CASES if options.wants(case)}
    for case, path in paths.items():
        target = _CASES[case]
        limit_seconds = _LIMIT_SECONDS if target.ratio else _ALONE_LIMIT_SECONDS
        with TemporaryDirectory() as folder:
            warm_up_path = _first_hours(options.file(_WARM_UP), Path(folder))
            task = {"path": path, "warm_up_path": warm_up_path, "limit_seconds": limit_seconds}
            ours = measure_median("benchmarks.ours:commitment", options.repeats, **task)
            peers = {}
            if target.ratio and options.peers_python:
                function = "benchmarks.peers.with_egret:commitment"
                peers["Egret"] = measure_median(
                    function, options.repeats, python=options.peers_python, gap=_GAP, **task
                )
        runs = {"Basepoint": ours} | peers
        rows = comparison.rows(case, target, ours, peers, limit_seconds)
        table.rows += [(*row, f"{_gap(run):.2%}" if run else "") for row, run in zip(rows, runs.values(), strict=True)]
        table.problems += _problems(case, {name: run for name, run in runs.items() if run})
    table.notes.append(f"Each run must prove a gap of {_GAP:.0%}, and no cost may lie below another run's bound.")
    return table


def _gap(run: Figures) -> float:
    return 1 - run["bound"] / run["cost"]


def _problems(case: str, runs: dict[str, Figures]) -> Iterator[str]:
    for name, run in runs.items():
        if _gap(run) > _GAP + _ROUNDING_SHARE:
            yield f"{name} proved only {_gap(run):.2%} on {case}."
        for other_name, other in runs.items():
            if run["cost"] < other["bound"] * (1 - _ROUNDING_SHARE):
                yield f"{case} costs ${run['cost']:,.2f} in {name}, below {other_name}'s bound, ${other['bound']:,.2f}."


def _first_hours(path: Path, folder: Path) -> Path:
    document = json.loads(path.read_text())
    document["time_periods"] = _WARM_UP_HOURS
    for holder in (document, *document["renewable_generators"].values()):
        holder |= {name: series[:_WARM_UP_HOURS] for name, series in holder.items() if isinstance(series, list)}
    (short := folder / "warm_up.json").write_text(json.dumps(document))
    return short
