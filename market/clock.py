"""Market time. Nothing else in the market asks the computer what time it is."""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

# The plant reports, and the scheduler looks for work, once every tick.
TICK = timedelta(minutes=1)
FASTEST_SPEED = 3600.0


def wall_now() -> datetime:
    return datetime.now(UTC)


def floor_to(moment: datetime, minutes: int) -> datetime:
    """The last multiple of `minutes` past the hour."""
    return moment.replace(minute=moment.minute - moment.minute % minutes, second=0, microsecond=0)


@dataclass(frozen=True)
class Clock:
    """Showed `market_time` at `wall_time`, and has run at `speed` times the wall's pace since, unless paused."""

    market_time: datetime
    wall_time: datetime
    speed: float
    paused: bool
    # How far the market has really got. The clock waits for it, so a slow run or a restart skips no interval.
    reached: datetime

    def due(self) -> datetime:
        """The time that the market should have reached."""
        if self.paused:
            return self.market_time
        return self.market_time + max(wall_now() - self.wall_time, timedelta()) * self.speed

    def now(self) -> datetime:
        return max(self.reached, min(self.due(), self.reached + TICK))
