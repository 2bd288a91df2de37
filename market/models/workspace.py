"""A workspace is one market with its own clock. Every row that changes belongs to exactly one."""

from datetime import UTC, datetime, time, timedelta
from functools import lru_cache
from typing import Any, ClassVar

from django.db import models
from pydantic_core import from_json, to_json

from market.clock import Clock, floor_to
from market.prepared import BEYOND_ANY_KEY, prepared
from solver.case import Settings
from solver.formats import zone_named


class Workspace(models.Model):
    LIVE_SLUG = "live"

    class Kind(models.TextChoices):
        LIVE = "live"
        STUDY = "study"
        TRAINING = "training"
        # A drill played with no action taken, to set beside the trainee's.
        BASELINE = "baseline"
        # One uploaded save case. It never runs.
        RECORDING = "recording"
        # A live market set aside for another system, and kept so that it can be resumed.
        SHELVED = "shelved"

    class DispatchState(models.TextChoices):
        RUNNING = "running"
        ABORTING = "aborting"

    slug = models.SlugField(unique=True)
    kind = models.CharField(max_length=20, choices=Kind)
    name = models.CharField(max_length=200)
    rules = models.CharField(max_length=20)
    timezone = models.CharField(max_length=64)
    # Where the system's time series are read from, and a hash of the system as it was loaded.
    source = models.TextField()
    fingerprint = models.CharField(max_length=64)
    assumptions = models.JSONField(default=list)
    settings = models.JSONField(default=dict)
    emergency_limits = models.BooleanField(default=False)
    load_offset_mw = models.FloatField(default=0.0)
    non_spin_deployed = models.BooleanField(default=False)
    # As in a case's `ercot`.
    hubs = models.JSONField(default=list)
    has_network = models.BooleanField(default=True)
    secures_every_branch = models.BooleanField(default=False)
    # Its telemetry comes from an EMS over the API, and not from the simulated plant.
    is_fed = models.BooleanField(default=False)
    # Too little of it has come yet for any run to be made.
    awaits_telemetry = models.BooleanField(default=False)
    seed = models.PositiveBigIntegerField(default=0)

    clock_market_time = models.DateTimeField()
    clock_wall_time = models.DateTimeField()
    speed = models.FloatField(default=1.0)
    paused = models.BooleanField(default=False)
    # The market time up to which the plant has run.
    reached = models.DateTimeField()
    # Where a session stops.
    ends_at = models.DateTimeField(null=True)
    dispatch_state = models.CharField(max_length=10, choices=DispatchState, blank=True)
    # Counts the changes announced to consoles.
    revision = models.PositiveBigIntegerField(default=0)

    # Not stored. In playback, the last run that is to be seen.
    as_of_run: int | None = None

    def __str__(self) -> str:
        return self.slug

    @classmethod
    def live(cls) -> "Workspace | None":
        return cls.objects.filter(kind=cls.Kind.LIVE).first()

    @property
    def is_session(self) -> bool:
        return self.kind in (self.Kind.TRAINING, self.Kind.BASELINE)

    @property
    def has_ended(self) -> bool:
        return self.ends_at is not None and self.reached >= self.ends_at

    @property
    def last_run_seen(self) -> int:
        """Outside playback, a number that no run will reach."""
        return self.as_of_run or BEYOND_ANY_KEY

    def reread(self) -> None:
        """`refresh_from_db`, in a tenth of the time."""
        if (stored := _stored(self.pk).first()) is None:
            raise Workspace.DoesNotExist(f"{self} has been deleted")
        for field in self._meta.concrete_fields:
            setattr(self, field.attname, getattr(stored, field.attname))

    def last_run(self) -> int:
        return self.run_set.aggregate(last=models.Max("pk"))["last"] or 0

    @property
    def clock(self) -> Clock:
        return Clock(self.clock_market_time, self.clock_wall_time, self.speed, self.paused, self.reached)

    @property
    def present(self) -> datetime:
        """The minute that it is. A fed market's comes whether or not its scheduler has reached it."""
        return max(self.reached, floor_to(self.clock.due(), 1)) if self.is_fed else self.reached

    @property
    def settings_in_force(self) -> Settings:
        return _settings_under(self.rules, to_json(self.settings))

    def local(self, moment: datetime) -> datetime:
        return moment.astimezone(zone_named(self.timezone))

    def floor(self, moment: datetime, minutes: int) -> datetime:
        """The local clock's last such mark, in UTC, where times add and compare rightly when the clocks change."""
        return floor_to(self.local(moment), minutes).astimezone(UTC)

    def midnight_after(self, moment: datetime) -> datetime:
        """When the next local day begins, in UTC."""
        local = self.local(moment)
        return datetime.combine(local.date() + timedelta(days=1), time(), local.tzinfo).astimezone(UTC)


@prepared
def _stored(key: int) -> models.QuerySet[Workspace]:
    return Workspace.objects.filter(pk=key)


@lru_cache(maxsize=16)
def _settings_under(rules: str, stated: bytes) -> Settings:
    return Settings.model_validate(from_json(stated)).under(rules)


class InWorkspace(models.Model):
    workspace = models.ForeignKey(Workspace, models.CASCADE)

    class Meta:
        abstract = True


class StandingQuerySet(models.QuerySet[Any]):
    def in_force(self, workspace: Workspace) -> "StandingQuerySet":
        rows, run = self.filter(workspace=workspace), workspace.as_of_run
        if run is None:
            return rows.filter(cleared_at=None)
        return rows.filter(set_after_run__lt=run).exclude(cleared_after_run__lt=run)

    def clear(self, workspace: Workspace, by: object) -> None:
        self.update(cleared_at=workspace.clock.now(), cleared_by=str(by), cleared_after_run=workspace.last_run())


class Standing(InWorkspace):
    """An operator's instruction, which holds until it is cleared and stays on record after."""

    reason = models.CharField(max_length=200)
    set_at = models.DateTimeField()
    set_by = models.CharField(max_length=150)
    cleared_at = models.DateTimeField(null=True)
    cleared_by = models.CharField(max_length=150, blank=True)
    # Several runs may share a minute, so times alone do not say which of them saw it.
    set_after_run = models.PositiveBigIntegerField(default=0)
    cleared_after_run = models.PositiveBigIntegerField(null=True)

    objects = StandingQuerySet.as_manager()

    class Meta:
        abstract = True

    @staticmethod
    def set_now(workspace: Workspace, by: object) -> dict[str, Any]:
        now, run = workspace.clock.now(), workspace.last_run()
        return {"workspace": workspace, "set_at": now, "set_by": str(by), "set_after_run": run}


class CaseItem(InWorkspace):
    """A row that becomes an item of a case. `code` is the item's id."""

    # The columns that carry the same name and meaning in the case format.
    CASE_FIELDS: ClassVar[tuple[str, ...]] = ()

    code = models.CharField(max_length=100)

    class Meta:
        abstract = True
        constraints = [models.UniqueConstraint(fields=["workspace", "code"], name="%(class)s_code_once")]

    def __str__(self) -> str:
        return self.code

    def case_entry(self) -> dict[str, Any]:
        return {"id": self.code} | case_fields(self, self.CASE_FIELDS)


def case_fields(row: object, names: tuple[str, ...]) -> dict[str, Any]:
    return {name: value for name in names if (value := getattr(row, name)) is not None}


class AuditEntry(InWorkspace):
    """One change by one person, with the values before and after."""

    at = models.DateTimeField()
    wall_time = models.DateTimeField()
    # A name rather than a key, so that the trail outlives the account.
    actor = models.CharField(max_length=150)
    action = models.CharField(max_length=50)
    item = models.CharField(max_length=200)
    before = models.JSONField(default=dict)
    after = models.JSONField(default=dict)

    def __str__(self) -> str:
        return f"{self.actor} {self.action} {self.item}"
