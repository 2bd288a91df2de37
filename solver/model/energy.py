"""Energy: each resource's output is its base plus the pieces of its offer that are taken."""

from dataclasses import dataclass

import cvxpy as cp
import numpy as np

from solver.model.commitment import Commitment
from solver.model.enveloping import Enveloping
from solver.model.offers import Offers
from solver.model.statement import Statement, TieOrder, pick, scaled
from solver.network.topology import incidence


@dataclass(frozen=True)
class Energy:
    output_mw: cp.Variable
    above_floor_mw: cp.Expression


def state_energy(statement: Statement, offers: Offers, commitment: Commitment, enveloping: Enveloping | None) -> Energy:
    count = len(commitment.floor_mw)
    floor_mw, ceiling_mw = commitment.floor_mw[offers.owner], commitment.ceiling_mw[offers.owner]
    from_mw = np.clip(offers.from_mw, floor_mw, ceiling_mw)
    width_mw = np.clip(offers.to_mw, floor_mw, ceiling_mw) - from_mw
    price = offers.price + offers.slope * (from_mw - offers.from_mw)
    above_floor_mw = cp.Constant(np.zeros(commitment.floor_mw.shape))

    # Sloped pieces get a variable of their own, so that a case without any compiles to a linear program.
    for is_sloped in (False, True):
        pieces = np.flatnonzero(width_mw.any(axis=1) & ((offers.slope[:, 0] > 0) == is_sloped))
        if not len(pieces):
            continue
        owner, width = offers.owner[pieces], width_mw[pieces]
        taken_mw = statement.variable(0.0, width)
        statement.pay(price[pieces], taken_mw)
        if is_sloped:
            statement.pay(offers.slope[pieces] / 2, cp.square(taken_mw))
        else:
            # A piece below 0 MW is at rest when wholly taken, as the resource then consumes nothing.
            statement.share_ties(TieOrder.ENERGY, taken_mw, width, rest=width * (offers.to_mw[pieces] <= 0))
        # Piece by piece rather than in total: it makes the relaxation the convex hull of each unit's cost.
        if len(free := np.flatnonzero(np.isin(owner, commitment.free))):
            room_mw = scaled(width[free], pick(owner[free], count) @ commitment.online)
            if enveloping:
                room_mw -= enveloping.out_of_reach_mw(owner[free], (from_mw - floor_mw)[pieces[free]], width[free])
            statement.require(pick(free, len(pieces)) @ taken_mw <= room_mw)
        above_floor_mw += incidence(owner, count) @ taken_mw

    output_mw = statement.variable(commitment.low_mw, commitment.high_mw)
    statement.require(output_mw == commitment.base_mw + above_floor_mw)
    return Energy(output_mw, above_floor_mw)
