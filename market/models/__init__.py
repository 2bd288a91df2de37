from market.models.accounts import Account, Participant, Role, SignInLink, Token
from market.models.alarms import Alarm
from market.models.bids import Bid
from market.models.day_ahead import ContractHour, LongStart, MarketDay, Term
from market.models.feed import Feed, ForkedSeries, MeteredHour, SentForecast, SentLimit
from market.models.forecasts import ForecastJob, LoadForecast, LoadModel
from market.models.interchange import Award, Proxy, Transaction
from market.models.leadership import Leadership
from market.models.network import Branch, Bus, Contingency, DcLine, Interface, LimitChange
from market.models.plans import Plan, SuppliedLimit
from market.models.reserves import ReserveRequirement
from market.models.resources import DemandCall, Outage, Override, Transition, Unit
from market.models.review import PriceCorrection, PriceFlag, ReviewNote
from market.models.runs import ConstraintPosting, CorrectiveAction, Network, Posting, Run, RunRequest, StoredCase
from market.models.settlement import BilledInterval, Settlement, StatementLine
from market.models.submissions import Announcement, Submission
from market.models.telemetry import Reading, Telemetry
from market.models.training import Fault, LibraryEntry, Session
from market.models.upkeep import Pruning, RunTally
from market.models.workspace import AuditEntry, Workspace

__all__ = [
    "Account",
    "Alarm",
    "Announcement",
    "AuditEntry",
    "Award",
    "Bid",
    "BilledInterval",
    "Branch",
    "Bus",
    "ConstraintPosting",
    "Contingency",
    "ContractHour",
    "CorrectiveAction",
    "DcLine",
    "DemandCall",
    "Fault",
    "Feed",
    "ForecastJob",
    "ForkedSeries",
    "Interface",
    "Leadership",
    "LibraryEntry",
    "LimitChange",
    "LoadForecast",
    "LoadModel",
    "LongStart",
    "MarketDay",
    "MeteredHour",
    "Network",
    "Outage",
    "Override",
    "Participant",
    "Plan",
    "Posting",
    "PriceCorrection",
    "PriceFlag",
    "Proxy",
    "Pruning",
    "Reading",
    "ReserveRequirement",
    "ReviewNote",
    "Role",
    "Run",
    "RunRequest",
    "RunTally",
    "SentForecast",
    "SentLimit",
    "Session",
    "Settlement",
    "SignInLink",
    "StatementLine",
    "StoredCase",
    "Submission",
    "SuppliedLimit",
    "Telemetry",
    "Term",
    "Token",
    "Transaction",
    "Transition",
    "Unit",
    "Workspace",
]
