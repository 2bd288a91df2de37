"""Prescient's real-time step on RTS-GMLC, for a part to set our dispatch beside."""

from benchmarks.child import Figures
from benchmarks.measure import Options, measure

LIMIT_SECONDS = 60.0


def real_time_step(options: Options, date: str = "2020-07-06", steps: int = 5) -> Figures | None:
    """The median of `steps` from midnight; None without peers, or if a step reaches the limit.

    Its `peak_mb` includes the day-ahead commitment that goes before, which takes about a minute and is not timed.
    """
    if options.peers_python is None:
        return None
    return measure(
        "benchmarks.peers.with_prescient:real_time_step",
        python=options.peers_python,
        reserves_path=options.file("data/rts-gmlc/reserves.csv"),
        date=date,
        steps=steps,
        limit_seconds=LIMIT_SECONDS,
    )
