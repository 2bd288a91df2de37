"""Blocks, and energy held for services: the two rules that give way only at `firm_penalty`."""

import numpy as np

from solver.verify.ercot.service_limits import NON_SPIN, REG_DOWN, REG_UP, RRS, ServiceLimits
from solver.verify.ercot.status import Fleet
from solver.verify.published import Published, column
from solver.verify.storage import capacity_mwh, initial_mwh, retention


class Firm:
    def __init__(self, run: Published, fleet: Fleet, limits: ServiceLimits) -> None:
        self.in_block, self._continues_block = np.zeros((2, *run.online.shape), dtype=bool)
        for row, own in enumerate(fleet.standings):
            for block in own.inputs.blocks:
                self.in_block[row, block.first - 1 : block.last] = True
                self._continues_block[row, block.first : block.last] = True

        stores, hours = run.store_items, np.array(run.case.settings.service_minutes)[:, None, None] / 60
        owed_mwh = limits.services_mw[:, run.store_rows] * hours
        held_mwh = owed_mwh[[REG_UP, RRS, NON_SPIN]].sum(axis=0) / column(s.discharge_efficiency for s in stores)
        room_mwh = owed_mwh[REG_DOWN] * column(store.charge_efficiency for store in stores)
        idle_mwh = initial_mwh(run) * np.cumprod(retention(run), axis=1)
        # By store: the levels between which it should end each interval.
        self.least_mwh = np.minimum(held_mwh, idle_mwh)
        self.most_mwh = np.maximum(capacity_mwh(run) - room_mwh, idle_mwh)

    def given_way(self, run: Published) -> np.ndarray:
        """A row of the MW or MWh by which a dispatch misses, wherever it could."""
        change_mw = np.abs(np.diff(run.basepoint_mw, prepend=0.0))[self._continues_block]
        outside_mwh = np.maximum(self.least_mwh - run.storage_mwh, run.storage_mwh - self.most_mwh)
        return np.append(change_mw, np.maximum(outside_mwh, 0))[None]
