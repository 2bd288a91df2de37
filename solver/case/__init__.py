"""A run's typed input and output."""

from solver.case.case import Case, id_order
from solver.case.network import Branch, Bus, Contingency, DcLine, Interface, Watch
from solver.case.resources import PRODUCTS, PRODUCTS_COUNTED, WEATHER_KINDS, Override, Product, Reserve, Resource
from solver.case.result import Constraint, PricingPass, Result, RunKind
from solver.case.settings import Settings

__all__ = [
    "PRODUCTS",
    "PRODUCTS_COUNTED",
    "WEATHER_KINDS",
    "Branch",
    "Bus",
    "Case",
    "Constraint",
    "Contingency",
    "DcLine",
    "Interface",
    "Override",
    "PricingPass",
    "Product",
    "Reserve",
    "Resource",
    "Result",
    "RunKind",
    "Settings",
    "Watch",
    "id_order",
]
