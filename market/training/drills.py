"""Drills: files that say where to start, what goes wrong, and what the trainee should achieve."""

from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from django.conf import settings
from pydantic import Field, ValidationError, model_validator

from market.clock import FASTEST_SPEED
from market.home import FIXTURES
from market.models import Branch, Interface, Run, SuppliedLimit, Transaction, Unit, Workspace
from market.operations.systems import Source, source_at
from market.training.faults import Event, Minutes
from solver import CaseError
from solver.case import MODES
from solver.case.case import Rules
from solver.case.fields import Item, NonNegative, Positive
from solver.case.refusals import describe, suggestion
from solver.formats import zone_named
from solver.formats.sources import RTS_GMLC
from solver.formats.toml import read_toml

FORMAT = 1
LARGEST_BYTES = 100_000
# The audit trail's words for what an objective can ask to be done.
ACTIONS = {
    "corrective_action": "took corrective action",
    "emergency_limits": "called for emergency limits",
    "call_load": "called a load",
    "cut_transaction": "cut a transaction",
    "override": "set an override",
    "outage": "entered an outage",
    "adjust_limit": "adjusted a limit",
    "load_offset": "set the load offset",
    "deploy_non_spin": "deployed Non-Spin",
    "request_run": "requested a run",
    "note": "noted",
}
# What the trail can give as each one's item.
_EQUIPMENT: dict[str, tuple[Any, ...]] = {
    "call_load": (Unit,),
    "cut_transaction": (Transaction,),
    "override": (Unit,),
    "outage": (Unit, Branch),
    "adjust_limit": (Branch, Interface, SuppliedLimit),
}
_NAMED_ITEMS: dict[str, Sequence[str]] = {
    "corrective_action": [mode.label for mode in MODES.values()],
    "emergency_limits": ["All units"],
    "load_offset": ["Forecast"],
    "deploy_non_spin": ["All units"],
    "request_run": list(map(str, Run.Kind.labels)),
    "note": ["Shift log"],
}
Measure = Literal["acknowledge_minutes", "violation_minutes", "unserved_mwh", "control_error_mwh", "cost"]
Text = Annotated[str, Field(min_length=1, max_length=200)]


class Objective(Item):
    """With neither a `measure` nor an `action`, it is for the trainer to judge."""

    text: Text
    measure: Measure | None = None
    at_most: NonNegative | None = None
    action: str | None = None
    # What the action is to be taken on, as the audit trail names it.
    item: Text | None = None
    # From the start of the drill.
    by_minute: Minutes | None = None

    @model_validator(mode="after")
    def _is_of_one_kind(self) -> Self:
        if (self.measure is None) != (self.at_most is None):
            raise ValueError("measure and at_most go together")
        if self.action is not None and (self.action not in ACTIONS or self.measure):
            raise ValueError(f"action goes without a measure, and is one of {', '.join(ACTIONS)}")
        if (self.by_minute is not None or self.item) and self.action is None:
            raise ValueError("by_minute and item go with an action")
        return self


class Drill(Item):
    format: Literal[1] = 1
    name: Text
    briefing: Annotated[str, Field(min_length=1, max_length=5_000)]
    system: str = RTS_GMLC
    rules: Rules
    start: datetime
    minutes: Annotated[Minutes, Field(ge=5)]
    history_minutes: Annotated[Minutes, Field(ge=5, le=120)] = 15
    speed: Annotated[Positive, Field(le=FASTEST_SPEED)] = 5.0
    seed: Annotated[int, Field(ge=0, lt=2**63, strict=True)] = 0
    events: Annotated[tuple[Event, ...], Field(min_length=1, max_length=100)]
    objectives: Annotated[tuple[Objective, ...], Field(min_length=1, max_length=20)]

    @model_validator(mode="after")
    def _times_agree(self) -> Self:
        if self.start.second or self.start.microsecond or not 1900 <= self.start.year <= 9000:
            raise ValueError("start: must be a whole minute between the years 1900 and 9000")
        for number, event in enumerate(self.events, start=1):
            if not 0 < event.after_minutes < self.minutes:
                raise ValueError(f"events: entry {number}: after_minutes: must be from 1 to {self.minutes - 1}")
        return self

    def open(self) -> tuple[Source, datetime]:
        """Its system, and its start in UTC."""
        source = source_at(self.system, self.rules)
        zone = zone_named(source.system.timezone)
        start = (self.start if self.start.tzinfo else self.start.replace(tzinfo=zone)).astimezone(UTC)
        first, last = start - timedelta(minutes=self.history_minutes), start + timedelta(minutes=self.minutes)
        if (span := source.system.span) and not span[0] <= first < last <= span[1]:
            raise CaseError(
                f"start: must lie within the system's time series, {span[0]:%Y-%m-%d} to {span[1]:%Y-%m-%d}"
            )
        return source, start


def check_item(objective: Objective, workspace: Workspace) -> None:
    """Refuse an `item` that the audit trail could never give for its action, as nobody could then meet it."""
    if not objective.item or not objective.action:
        return
    known = {*_NAMED_ITEMS.get(objective.action, ())}
    for model in _EQUIPMENT.get(objective.action, ()):
        known.update(model.objects.filter(workspace=workspace).values_list("code", flat=True))
    if objective.item not in known:
        raise CaseError(
            f"item: {objective.action} is never taken on {objective.item!r}{suggestion(objective.item, known)}"
        )


def read_drill(path: Path, *, may_name_a_system: bool = True) -> Drill:
    """A `system` that is a path counts from the drill's own folder."""
    document = read_toml(path, LARGEST_BYTES)
    if isinstance(version := document.get("format"), int) and version > FORMAT:
        raise CaseError(f"{path}: format {version} is newer than format {FORMAT}; upgrade Basepoint to read it")
    try:
        drill = Drill.model_validate(document)
    except ValidationError as error:
        raise CaseError(f"{path}: {describe(error, document, Drill)}") from None
    if drill.system == RTS_GMLC:
        return drill
    if not may_name_a_system:
        raise CaseError(f"{path}: system: an uploaded drill runs on {RTS_GMLC}; put others in {own_folder()}")
    return drill.model_copy(update={"system": str((path.parent / drill.system).resolve())})


def own_folder() -> Path:
    return settings.BASEPOINT_HOME / "drills"


def on_the_shelf() -> dict[str, Drill | CaseError]:
    """By file name: the bundled drills and the trainers' own, or why one cannot be read."""
    found: dict[str, Drill | CaseError] = {}
    for path in (path for folder in (FIXTURES / "drills", own_folder()) for path in sorted(folder.glob("*.toml"))):
        try:
            found[path.stem] = read_drill(path)
        except CaseError as error:
            found[path.stem] = error
    return found
