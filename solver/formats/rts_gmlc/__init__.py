"""The RTS-GMLC test system's folder of tables and time series. docs/formats.md lists what is assumed."""

from solver.formats.rts_gmlc.folder import installed_folder
from solver.formats.rts_gmlc.reader import read_rts_gmlc

__all__ = ["installed_folder", "read_rts_gmlc"]
