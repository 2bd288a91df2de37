"""Runs in the closed loop, each from its snapshot until it is stored."""

from statistics import median

from benchmarks import prescient
from benchmarks.child import Figures
from benchmarks.measure import BenchmarkError, Options, measure
from benchmarks.table import Table, three_digits, yes_or_no

_HOURS = 2
# The first dispatches start from the file's output, and find the limits that later ones begin with.
_STARTING_RUNS = 2
_MOST_RTD_SECONDS, _MOST_RTC_SECONDS, _MOST_SECONDS_BESIDES = 5, 30, 1
_RTS_START, _PRESCIENT_RATIO = "2020-07-06T00:00-07:00", 20
_DAYS_START, _MOST_DAY_SECONDS = "2020-07-15T00:00-07:00", 240
_MOST_UNSERVED_MWH_A_DAY = 50


def iso(options: Options) -> Table:
    table = Table("Rolling on ACTIVSg2000", ("Rules", "Run", "Median, s", "Most, s", "Peak MB", "Target", "Met"))
    for rules in filter(options.wants, ("nyiso", "ercot")):
        path = options.file("data/activsg2000/case_ACTIVSg2000.m")
        figures = _sound(table, measure("benchmarks.closed_loop:iso", path=path, rules=rules, hours=_HOURS))
        dispatches, peak_mb = figures["runs"]["rtd"][_STARTING_RUNS:], _peak_mb(figures["spells"][-1])
        for name, seconds, judged, most in (
            ("RTD", [run["seconds"] for run in dispatches], median, _MOST_RTD_SECONDS),
            ("RTD, all but optimising", [run["besides"] for run in dispatches], median, _MOST_SECONDS_BESIDES),
            ("RTC", [run["seconds"] for run in figures["runs"]["rtc"]], max, _MOST_RTC_SECONDS),
        ):
            times = three_digits(median(seconds)), three_digits(max(seconds))
            target = f"{'median' if judged is median else 'all'} under {most} s"
            table.rows.append((rules, name, *times, peak_mb, target, yes_or_no(judged(seconds) < most)))
    return table


def rts(options: Options) -> Table:
    table = Table("One RTS-GMLC dispatch", ("Tool", "Median, s", "Ratio", "Target", "Met"))
    if not (rulebooks := list(filter(options.wants, ("plain", "nyiso", "ercot")))):
        return table
    peer = prescient.real_time_step(options, _RTS_START[:10])
    for rules in rulebooks:
        figures = _simulated(table, rules=rules, start=_RTS_START, hours=_HOURS)
        seconds = median(run["seconds"] for run in figures["runs"]["rtd"][_STARTING_RUNS:])
        ratio = peer and peer["seconds"] / seconds
        verdict = (f"{three_digits(ratio)}×", yes_or_no(ratio >= _PRESCIENT_RATIO)) if ratio else ("", "no peer")
        table.rows.append(
            (f"Basepoint, {rules}", three_digits(seconds), verdict[0], f"{_PRESCIENT_RATIO}×", verdict[1])
        )
    if peer:
        table.rows.append(("Prescient", three_digits(peer["seconds"]), "", "", ""))
    return table


def days(options: Options) -> Table:
    columns = "Day", "Seconds", "Market's peak MB", "Solver's peak MB", f"Under {_MOST_DAY_SECONDS} s"
    table = Table("RTS-GMLC days under nyiso", columns)
    if not options.wants("nyiso"):
        return table
    figures = _simulated(table, rules="nyiso", start=_DAYS_START, hours=24, count=options.days)
    for day, spell in enumerate(figures["spells"], start=1):
        memory = (f"{spell[name]:,.0f}" for name in ("market_mb", "solver_mb"))
        table.rows.append(
            (str(day), three_digits(spell["seconds"]), *memory, yes_or_no(spell["seconds"] < _MOST_DAY_SECONDS))
        )
    spent = (
        f"{kind.upper()} {sum(run['seconds'] for run in runs) / options.days:.0f} s"
        for kind, runs in figures["runs"].items()
    )
    table.notes.append(f"A mean day's runs, without its day-ahead market: {', '.join(spent)}.")
    return table


def _simulated(table: Table, **task: object) -> Figures:
    return _sound(table, measure("benchmarks.closed_loop:simulate", system="rts-gmlc", **task))


def _sound(table: Table, figures: Figures | None) -> Figures:
    if figures is None:
        raise BenchmarkError("the simulation did not finish")
    failed, unserved_mwh = figures["summary"]["runs"]["failed"], figures["summary"]["shortage_mwh"]
    if failed or unserved_mwh >= _MOST_UNSERVED_MWH_A_DAY * len(figures["spells"]):
        table.problems.append(f"{failed} runs failed, and {unserved_mwh:,.1f} MWh went unserved.")
    return figures


def _peak_mb(spell: Figures) -> str:
    return f"{spell['market_mb']:,.0f} + {spell['solver_mb']:,.0f}"
