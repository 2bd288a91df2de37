"""Measures speed and memory, beside the open peers, and prints a Markdown table for each part."""

import sys
from argparse import ArgumentParser
from collections.abc import Callable
from pathlib import Path

from benchmarks import commitment, consoles, look_ahead, machine, rolling, sizes
from benchmarks.measure import ROOT, BenchmarkError, Options
from benchmarks.table import Table

PARTS: dict[str, Callable[[Options], Table]] = {
    "look-ahead": look_ahead.run,
    "commitment": commitment.run,
    "sizes": sizes.run,
    "iso": rolling.iso,
    "rts": rolling.rts,
    "days": rolling.days,
    "consoles": consoles.run,
}
_PEERS_PYTHON = ROOT / ".venv-peers" / "bin" / "python"


def main() -> int:
    names, options = _command_line()
    print(machine.description(options), flush=True)
    failed = measured = False
    for name in names:
        try:
            table = PARTS[name](options)
        except BenchmarkError as error:
            print(f"{name}: {error}", file=sys.stderr)
            failed = True
            continue
        if table.rows:
            print(table.markdown(), flush=True)
            measured = True
        failed |= bool(table.problems)
    if not (measured or failed):
        print(f"No case has {' or '.join(options.cases)} in its name.", file=sys.stderr)
    return 1 if failed or not measured else 0


def _command_line() -> tuple[list[str], Options]:
    parser = ArgumentParser(prog="python -m benchmarks", description=__doc__, allow_abbrev=False)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)}; all by default")
    parser.add_argument("--data", type=Path, default=Path("../shared"), help="the public cases (default: %(default)s)")
    parser.add_argument("--case", action="append", default=[], help="only cases with this in their name; repeatable")
    parser.add_argument("--repeats", type=int, default=Options.repeats, help="of a short run (default: %(default)s)")
    parser.add_argument("--days", type=int, default=Options.days, help="to simulate (default: %(default)s)")
    parser.add_argument("--no-peers", action="store_true", help="measure only Basepoint")
    given = parser.parse_intermixed_args()
    if unknown := [name for name in given.parts if name not in PARTS]:
        parser.error(f"no part is called {unknown[0]}; there are {', '.join(PARTS)}")
    if min(given.repeats, given.days) < 1:
        parser.error("--repeats and --days must be at least 1")
    if not given.no_peers and not _PEERS_PYTHON.exists():
        parser.error("the peers are not installed; use `make bench`, or --no-peers")
    peers_python = None if given.no_peers else _PEERS_PYTHON
    return given.parts or list(PARTS), Options(given.data, peers_python, tuple(given.case), given.repeats, given.days)


if __name__ == "__main__":
    sys.exit(main())
