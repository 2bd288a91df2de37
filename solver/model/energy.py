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
    # A piece below 0 MW is at rest when wholly taken, as the resource then consumes nothing.
    rest_mw = width_mw * (offers.to_mw <= 0)

    # With one piece and no choice of state, a resource's output stands for the piece. That halves most large programs.
    is_used = width_mw.any(axis=1)
    is_plain = np.bincount(offers.owner[is_used], minlength=count) <= 1
    is_plain[commitment.free] = False
    reach_mw = commitment.floor_mw + incidence(offers.owner, count) @ width_mw
    bounds_mw = np.array([commitment.low_mw, commitment.high_mw])
    output_mw = statement.variable(
        *np.where(is_plain[:, None], bounds_mw.clip(commitment.floor_mw, reach_mw), bounds_mw)
    )
    alone = np.flatnonzero(is_used & is_plain[offers.owner])
    _pay_for_output(statement, output_mw, offers.owner[alone], floor_mw[alone], price[alone], offers.slope[alone])
    flat = alone[offers.slope[alone, 0] == 0]
    statement.share_ties(
        TieOrder.ENERGY, output_mw, width_mw[flat], rest_mw[flat], rows=offers.owner[flat], origin=floor_mw[flat]
    )
    in_pieces_mw = cp.Constant(np.zeros(output_mw.shape))

    if len(pieces := np.flatnonzero(is_used & ~is_plain[offers.owner])):
        owner, width = offers.owner[pieces], width_mw[pieces]
        taken_mw = statement.variable(0.0, width)
        statement.pay(price[pieces], taken_mw, offers.slope[pieces])
        flat = np.flatnonzero(offers.slope[pieces, 0] == 0)
        statement.share_ties(TieOrder.ENERGY, taken_mw, width[flat], rest_mw[pieces[flat]], rows=flat)
        # Piece by piece rather than in total: it makes the relaxation the convex hull of each unit's cost.
        if len(free := np.flatnonzero(np.isin(owner, commitment.free))):
            room_mw = scaled(width[free], pick(owner[free], count) @ commitment.online)
            if enveloping:
                room_mw -= enveloping.out_of_reach_mw(owner[free], (from_mw - floor_mw)[pieces[free]], width[free])
            statement.require(pick(free, len(pieces)) @ taken_mw <= room_mw)
        in_pieces_mw = incidence(owner, count) @ taken_mw

    if not is_plain.all():
        statement.require(pick(np.flatnonzero(~is_plain), count) @ (output_mw - commitment.base_mw - in_pieces_mw) == 0)
    return Energy(output_mw, scaled(is_plain[:, None], output_mw - commitment.floor_mw) + in_pieces_mw)


def _pay_for_output(
    statement: Statement,
    output_mw: cp.Variable,
    owner: np.ndarray,
    floor_mw: np.ndarray,
    price: np.ndarray,
    slope: np.ndarray,
) -> None:
    """The area under each owner's one piece, from its floor to its output."""
    by_resource = incidence(owner, output_mw.shape[0])
    statement.pay(by_resource @ (price - slope * floor_mw), output_mw, by_resource @ slope)
    per_hour = floor_mw * (slope * floor_mw / 2 - price)
    statement.pay_constant((per_hour * statement.cost_weight).sum() * statement.shortest_hours)
