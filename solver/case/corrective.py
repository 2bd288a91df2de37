"""Corrective action: a dispatch out of turn, in one of five modes."""

from dataclasses import dataclass
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from solver.case.fields import Id, Item

Mode = Literal["reserve_pickup", "max_gen_pickup", "asap_commit", "asap", "reserve_restoration"]
# Corrective action starts only the turbines that are this quick.
CORRECTIVE_START_MINUTES = 10


@dataclass(frozen=True)
class ModeRules:
    label: str
    commits: bool
    # A pickup moves units at their emergency rates toward their emergency limits, and releases 10-minute reserves.
    is_pickup: bool


MODES: dict[str, ModeRules] = {
    "reserve_pickup": ModeRules("Reserve pickup", commits=True, is_pickup=True),
    "max_gen_pickup": ModeRules("Maximum generation pickup", commits=False, is_pickup=True),
    "asap_commit": ModeRules("Basepoints ASAP, commit as needed", commits=True, is_pickup=False),
    "asap": ModeRules("Basepoints ASAP", commits=False, is_pickup=False),
    "reserve_restoration": ModeRules("Reserve restoration", commits=False, is_pickup=False),
}
PICKUP_MODES = frozenset(mode for mode, rules in MODES.items() if rules.is_pickup)


class CorrectiveAction(Item):
    mode: Mode
    zones: Annotated[tuple[Id, ...], Field(min_length=1)] | None = None

    @property
    def rules(self) -> ModeRules:
        return MODES[self.mode]

    @model_validator(mode="after")
    def _zones_apply(self) -> Self:
        if self.zones and self.mode != "max_gen_pickup":
            raise ValueError("zones: only a maximum generation pickup has a location")
        return self
