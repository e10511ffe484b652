"""The two-person rule, for every kind of proposal."""

from ccilauction.cases.acting import Act
from ccilauction.cases.models import CitingProposal, Proposal
from ccilauction.committee import citing
from ccilauction.core.errors import Refused


def decide(act: Act, proposal: Proposal, *, approve: bool, is_stale: bool = False) -> str:
    """Approve or reject `proposal`; its own proposer can only withdraw it. Returns the new status.

    Rejecting one that `is_stale`, and so could not be approved, overrules nobody.
    """
    proposal.refresh_from_db()
    if not proposal.is_pending:
        raise Refused("already_decided", f"This proposal is already {proposal.status}.")
    own = proposal.proposed_by == act.actor
    if approve and own:
        raise Refused("own_proposal", "You proposed this, so a different person must approve it.")
    if isinstance(proposal, CitingProposal) and approve and proposal.motion:
        citing.check(proposal.motion, act.case.pk)
    if isinstance(proposal, CitingProposal) and not (approve or own or is_stale):
        citing.require_overruled(proposal.motion)
    status = Proposal.Status
    proposal.status = status.APPROVED if approve else status.WITHDRAWN if own else status.REJECTED
    proposal.decided_by, proposal.decided_at = act.actor, act.now
    proposal.save()
    return proposal.status
