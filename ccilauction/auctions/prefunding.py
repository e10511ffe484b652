"""The funds that a member has blocked so that it may bid a positive price (RMD/DRVT/20/78, 2.5.6)."""

from ccilauction.auctions.desk import committed_funds
from ccilauction.cases import notices
from ccilauction.cases.acting import acting
from ccilauction.cases.models import Participant
from ccilauction.core import locks
from ccilauction.core.errors import Refused
from ccilauction.members.models import Person, Role
from ccilauction.sheets.wording import money


def record_prefunding(actor: Person, participant: Participant, amount: int) -> None:
    """`amount` is the total that is blocked."""
    with acting(actor, participant.case, Role.OFFICER) as act:
        locks.take(locks.Lock.PARTICIPANT, participant.pk)
        participant.refresh_from_db()
        if act.case.auction_ended_at:
            raise Refused("auction_over", "The auction is over. Prefunding is released at settlement.")
        # Whatever the member has bid: a refusal that depended on its bids would reveal them.
        if amount < participant.prefunded and act.case.rounds.running().filter(opens_at__lte=act.now).exists():
            raise Refused("round_open", "Prefunding can only be raised while a round is open.", "amount")
        committed = committed_funds(participant.pk, act.case.pk)
        if amount < committed:
            raise Refused("under_wins", f"The member's wins already hold {money(committed)}.", "amount")
        participant.prefunded = amount
        participant.save(update_fields=["prefunded"])
        code = participant.member.code
        act.record("prefunding.recorded", f"Recorded the prefunding of {code}", member=code, amount=amount)
        part = f"{money(amount)} is now blocked for your bids."
        notices.send(
            act, "Your prefunding is recorded", "It covers bids at a positive price.", {code: part}, everyone=False
        )
