"""The `basepoint` command."""

import io
import os
import sys
from importlib.metadata import version

from django.core.management import execute_from_command_line

USAGE = """\
usage: basepoint COMMAND [OPTIONS]

  demo             Run a market, a simulated plant and the console on this computer
  serve            Run a market on the wall clock, from an EMS's feed
  solve            Solve case files, without a database
  replay           Solve a save case again, and report any differences
  explain          Say why a price or a basepoint in a save case is what it is
  simulate         Run market and plant in a closed loop, as fast as they go
  backtest         Simulate many days, each by itself, on Celery workers if there are any
  settle           Settle a table of schedules, meter readings and prices
  import           Check a grid of your own, preview it, and keep it for the console
  export           Write any system as a workbook or as CSV tables
  drill            Check a drill, and play it with no action taken
  forecast         Forecast each zone's load, or measure how well that works
  createsuperuser  Add an administrator of accounts
  unlock           Forget failed sign-ins, for a user, an address or everybody
  token            Issue, list or revoke tokens for the API
  worker           Solve studies, drills and back-tests for a market on many machines
  backup, restore  Copy all that is stored to one file, and back
  prune            Delete old runs, but for named save cases

`basepoint COMMAND --help` lists a command's options, and `basepoint help` all of Django's commands."""


def main() -> None:
    os.environ["DJANGO_SETTINGS_MODULE"] = "console.settings"
    # The matrices are too small to gain from threads, and a sum's order, so its last digit, would depend on them.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A name that the terminal cannot show must not end a run.
        sys.stdout.reconfigure(errors="backslashreplace")
    if sys.argv[1:] in ([], ["-h"], ["--help"]):
        print(USAGE)
    elif sys.argv[1:] == ["--version"]:
        print(f"Basepoint {version('basepoint')}")
    else:
        execute_from_command_line(sys.argv)
