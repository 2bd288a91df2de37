"""Recording a run: its save case, postings, starts and stops, and alarms, in one transaction."""

from market.bidding.announcements import announce
from market.models import Posting, Run, RunRequest, Workspace
from market.operations import awards, conditions, corrective, postings, review, store
from market.operations.alarms import reconcile
from market.operations.changes import changing
from market.operations.commitments import adopt, adopt_corrective_starts, call_for_slow_units
from market.operations.day_ahead import non_firm
from market.operations.ercot.conditions import of_sced
from market.operations.horizons import Occasion
from market.upkeep import tallies
from solver import SaveCase

_DESCRIBED = ("kind", "role", "trigger", "start", "reason", "mode", "load_offset_mw", "non_spin_deployed")


def record(
    workspace: Workspace, occasion: Occasion, outcome: SaveCase | str, seconds: float, *, is_aborted: bool = False
) -> Run:
    """`outcome` is the save case, or why not even a snapshot could be taken."""
    described = {name: getattr(occasion, name) for name in _DESCRIBED}
    run = Run(workspace=workspace, seconds=seconds, **described)
    if isinstance(outcome, str):
        run.status, run.error = "failed", outcome
    else:
        run.status, run.error = "aborted" if is_aborted else outcome.result.status, outcome.result.error or ""
        if not run.failed:
            run.cost, run.gap = outcome.result.cost, outcome.result.gap
            run.zone_lmp = outcome.result.zone_lmp.iloc[0].to_dict() if run.role and run.kind == Run.Kind.RTD else None
            run.outlook = None if run.kind == Run.Kind.SCUC else review.outlook(outcome)
    with changing(workspace, is_run=True):
        run.save()
        RunRequest.objects.filter(workspace=workspace, kind=run.kind, is_taken=True).delete()
        if isinstance(outcome, SaveCase):
            store.store(run, outcome)
        failure = f"{run.kind if run.role in ('', Run.Role.SCED) else run.role} failure"
        reconcile(workspace, failure, conditions.of_failure(run))
        saved = None if run.failed or isinstance(outcome, str) else outcome
        posting = None
        if run.kind == Run.Kind.RTD:
            Workspace.objects.filter(pk=workspace.pk).update(dispatch_state="")
            corrective.answered(run, occasion.action)
            posting = _record_dispatch(run, saved)
        elif run.role != Run.Role.DAY_AHEAD:
            if saved and (run.kind, run.trigger) == (Run.Kind.SCUC, Run.Trigger.REQUEST):
                announce(workspace, "A supplemental resource evaluation has been made.")
            _record_commitment(run, saved)
        reconcile(workspace, "interchange", conditions.of_interchange(workspace))
        tallies.count(run, is_published=posting is not None)
    return run


def _record_dispatch(run: Run, saved: SaveCase | None) -> Posting | None:
    if run.role == Run.Role.ADVISORY:
        return None
    if not run.role:
        reconcile(run.workspace, "advisory failure", [])
    if saved is None:
        return postings.fall_back(run)
    posting = postings.post(run, saved)
    adopt_corrective_starts(run, saved)
    review.flag(posting, saved)
    non_firm.curtail_after(run, saved)
    standing = conditions.of_dispatch(run.workspace, saved, store.read(posting.values)["astray_mw"])
    reconcile(run.workspace, "dispatch", [*standing, *of_sced(saved)])
    return posting


def _record_commitment(run: Run, saved: SaveCase | None) -> None:
    if saved:
        adopt(run, saved)
        call_for_slow_units(run, saved)
    if run.kind == Run.Kind.RTC:
        if saved:
            awards.adopt(run, saved)
            non_firm.select_after(run, saved)
        awards.settle_due(run.workspace)
