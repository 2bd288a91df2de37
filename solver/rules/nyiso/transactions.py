"""Which transactions each RTC settles."""

import numpy as np

from solver.case import Case, RunKind
from solver.model.interchange import Transactions, clock_minutes
from solver.rules.nyiso.commitment import RTC_LEAD_MINUTES

# The RTC that posts at a quarter past settles the next hour.
EVALUATION_LEAD_MINUTES = 45.0


def windows(case: Case, transactions: Transactions, kind: RunKind) -> Transactions:
    if kind == "rtd":
        return transactions
    is_short_notice = transactions.is_short_notice
    if kind == "scuc":
        return transactions.opened(~is_short_notice)
    begins = clock_minutes(case)
    # From posting to the top of each interval's hour.
    lead_minutes = (begins // 60 * 60 - (begins[0] - RTC_LEAD_MINUTES)).round(6)
    is_settled = lead_minutes < EVALUATION_LEAD_MINUTES
    return transactions.opened(np.equal(is_short_notice, is_settled), binding=lead_minutes <= EVALUATION_LEAD_MINUTES)
