"""The DC network: islands, shift factors and contingency screening. It knows nothing of offers or solvers."""

from solver.network.power_flow import PowerFlow
from solver.network.security import BASE_CASE, Loadings, Security
from solver.network.topology import Topology

__all__ = ["BASE_CASE", "Loadings", "PowerFlow", "Security", "Topology"]
