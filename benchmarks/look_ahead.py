"""A dispatch of twelve five-minute intervals, beside AMS, PyPSA and Egret."""

from benchmarks import comparison, work
from benchmarks.child import Figures
from benchmarks.comparison import Target
from benchmarks.measure import Options, measure_median
from benchmarks.peers import COST_STEPS
from benchmarks.table import Table

_CASES = {
    "case118_ieee": ("acceptance/opf", Target(ratio=5, peak_mb=500)),
    "case2000_goc": ("acceptance/opf", Target(ratio=40, peak_mb=500)),
    "case2869_pegase": ("acceptance/opf", Target(ratio=15, peak_mb=500)),
    "case10000_goc": ("data", Target(seconds=10, peak_mb=2_000)),
}
WARM_UP = "acceptance/opf/pglib_opf_case30_ieee.m"
_PEERS = ("AMS", "Egret", "PyPSA")
_PEER_WORK = {
    "shares": work.LOOK_AHEAD_SHARES.tolist(),
    "minutes": work.MINUTES,
    "ramp_share_per_min": work.RAMP_SHARE_PER_MIN,
}
_LIMIT_SECONDS = 60.0
_ALONE_LIMIT_SECONDS = 300.0
_TOLERANCE_SHARE = 1e-7
_COST_STEPS_TOLERANCE_SHARE = 1e-4
# The peers keep its 10 MW of shunts constant, while a case folds them into load, which is then scaled down.
_SHUNT_DOLLARS = {"case2869_pegase": 6.0}
_SHUNT_TOLERANCE_DOLLARS = 1.0


def run(options: Options) -> Table:
    table = Table("Look-ahead", comparison.COLUMNS)
    paths = {
        case: options.file(f"{folder}/pglib_opf_{case}.m")
        for case, (folder, _) in _CASES.items()
        if options.wants(case)
    }
    for case, path in paths.items():
        target = _CASES[case][1]
        limit_seconds = _LIMIT_SECONDS if target.ratio else _ALONE_LIMIT_SECONDS
        task = {"path": path, "warm_up_path": options.file(WARM_UP), "limit_seconds": limit_seconds}
        ours = measure_median("benchmarks.ours:look_ahead", options.repeats, **task)
        peers = {}
        for name in _PEERS if target.ratio and options.peers_python else ():
            function = f"benchmarks.peers.with_{name.lower()}:look_ahead"
            peer = peers[name] = measure_median(
                function, options.repeats, python=options.peers_python, **task, **_PEER_WORK
            )
            if ours and peer and not _costs_agree(case, ours, peer):
                table.problems.append(f"{case} costs ${ours['cost']:,.2f}, but ${peer['cost']:,.2f} in {name}.")
        table.rows += comparison.rows(case, target, ours, peers, limit_seconds)
    if options.peers_python:
        table.notes.append(
            f"Costs must agree to {_TOLERANCE_SHARE:.5%}, or to {_COST_STEPS_TOLERANCE_SHARE:.2%} where Egret and "
            f"PyPSA take a quadratic cost in {COST_STEPS} steps. The peers do not scale case2869_pegase's shunts "
            f"with its load, which must cost them ${_SHUNT_DOLLARS['case2869_pegase']:g} ± "
            f"{_SHUNT_TOLERANCE_DOLLARS:g} more."
        )
    return table


def _costs_agree(case: str, ours: Figures, peer: Figures) -> bool:
    excess = peer["cost"] - ours["cost"]
    if case in _SHUNT_DOLLARS:
        return abs(excess - _SHUNT_DOLLARS[case]) <= _SHUNT_TOLERANCE_DOLLARS
    # Steps lie above a quadratic, so they can only add to the cost.
    most_share = _COST_STEPS_TOLERANCE_SHARE if peer["stepped"] else _TOLERANCE_SHARE
    return -_TOLERANCE_SHARE <= excess / ours["cost"] <= most_share
