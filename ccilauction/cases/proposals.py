"""Deciding a case's proposal, which may rest on a motion of the DMC."""

from ccilauction.cases.acting import Act
from ccilauction.cases.models import CitingProposal, Proposal
from ccilauction.committee import citing


def decide(act: Act, proposal: Proposal, *, approve: bool, is_stale: bool = False) -> str:
    """Approve or reject `proposal`; its own proposer can only withdraw it. Returns the new status.

    Rejecting one that `is_stale`, and so could not be approved, overrules nobody.
    """
    status = proposal.decide(act.actor, act.now, approve=approve)
    if isinstance(proposal, CitingProposal) and approve and proposal.motion:
        citing.check(proposal.motion, act.case.pk)
    if isinstance(proposal, CitingProposal) and status == Proposal.Status.REJECTED and not is_stale:
        citing.require_overruled(proposal.motion)
    return status
