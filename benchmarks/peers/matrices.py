"""A MATPOWER file's matrices. PyPSA has no reader, and AMS's stops at the comments in PGLib's rows."""

import re
from pathlib import Path
from typing import Any

import numpy as np


def read_matrices(path: str) -> dict[str, Any]:
    text = re.sub(r"%.*", "", Path(path).read_text(encoding="utf-8"))
    fields = dict(re.findall(r"mpc\.(\w+)\s*=\s*(\[[^\]]*|[\d.]+)", text))
    return {"baseMVA": float(fields["baseMVA"])} | {
        name: np.array([row.split() for row in fields[name][1:].split(";") if row.strip()], dtype=float)
        for name in ("bus", "gen", "branch", "gencost")
    }
