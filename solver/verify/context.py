"""What is derived once, and is the same for every pass of a run."""

from dataclasses import dataclass

from solver.verify.interchange import Interchange
from solver.verify.islands import Islands
from solver.verify.locations import Locations
from solver.verify.terms import Terms
from solver.verify.topology import Network


@dataclass(frozen=True)
class Context:
    network: Network
    islands: Islands
    locations: Locations
    terms: Terms
    interchange: Interchange
