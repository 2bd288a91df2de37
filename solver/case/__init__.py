"""A run's typed input and output."""

from solver.case.case import Case, id_order
from solver.case.corrective import MODES, CorrectiveAction
from solver.case.interchange import PRESCHEDULED, Proxy, Transaction
from solver.case.network import Branch, Bus, Contingency, DcLine, Interface, Watch
from solver.case.resources import (
    DEMAND_KINDS,
    PRODUCTS,
    PRODUCTS_COUNTED,
    WEATHER_KINDS,
    Override,
    Product,
    Reserve,
    Resource,
)
from solver.case.result import Constraint, Pass, Result, RunKind, Sced
from solver.case.settings import Settings

__all__ = [
    "DEMAND_KINDS",
    "MODES",
    "PRESCHEDULED",
    "PRODUCTS",
    "PRODUCTS_COUNTED",
    "WEATHER_KINDS",
    "Branch",
    "Bus",
    "Case",
    "Constraint",
    "Contingency",
    "CorrectiveAction",
    "DcLine",
    "Interface",
    "Override",
    "Pass",
    "Product",
    "Proxy",
    "Reserve",
    "Resource",
    "Result",
    "RunKind",
    "Sced",
    "Settings",
    "Transaction",
    "Watch",
    "id_order",
]
