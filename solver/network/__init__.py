"""The DC network: islands, shift factors, losses and contingency screening. It knows nothing of offers or solvers."""

from solver.network.network import Network, networks_of
from solver.network.power_flow import PowerFlow
from solver.network.security import BASE_CASE, Loadings, Security
from solver.network.topology import Topology

__all__ = ["BASE_CASE", "Loadings", "Network", "PowerFlow", "Security", "Topology", "networks_of"]
