"""When a trip counts as the cause of a shortage."""

from datetime import datetime, timedelta

# By then every turbine could have been started: it takes an RTC's 15 minutes, and at most 30 of notice.
RECOVERY = timedelta(hours=1)


def unexplained(summary):
    """The shortages that are more than the MW lost by units which tripped in the hour before, and are still out."""

    def lost_mw(at):
        spans = ((*map(datetime.fromisoformat, (t["start"], t["end"])), t["lost_mw"]) for t in summary["trips"])
        return sum(mw for start, end, mw in spans if start <= at < min(end, start + RECOVERY))

    return [s for s in summary["shortages"] if s["shortage_mw"] > lost_mw(datetime.fromisoformat(s["start"]))]
