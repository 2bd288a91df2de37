from market.models.accounts import Account, Participant, Role, SignInLink
from market.models.alarms import Alarm
from market.models.network import Branch, Bus, Contingency, DcLine, Interface
from market.models.reserves import ReserveRequirement
from market.models.resources import Bid, Outage, Override, Transition, Unit
from market.models.runs import ConstraintPosting, Network, Posting, Run, RunRequest, StoredCase
from market.models.telemetry import Reading, Telemetry
from market.models.workspace import AuditEntry, Workspace

__all__ = [
    "Account",
    "Alarm",
    "AuditEntry",
    "Bid",
    "Branch",
    "Bus",
    "ConstraintPosting",
    "Contingency",
    "DcLine",
    "Interface",
    "Network",
    "Outage",
    "Override",
    "Participant",
    "Posting",
    "Reading",
    "ReserveRequirement",
    "Role",
    "Run",
    "RunRequest",
    "SignInLink",
    "StoredCase",
    "Telemetry",
    "Transition",
    "Unit",
    "Workspace",
]
