"""Readers that turn files into a Case or a System. Every refusal is a CaseError that names the file."""

from solver.formats.documents import read_document
from solver.formats.sources import read_case, read_system
from solver.formats.system import Profiles, System, zone_named

__all__ = ["Profiles", "System", "read_case", "read_document", "read_system", "zone_named"]
