"""What the simulated members of a drill have still to do, and having them do it."""

from collections import defaultdict
from contextlib import suppress
from datetime import timedelta

from django.db import transaction

from ccilauction.auctions import held, presence
from ccilauction.auctions.models import HeldBid, Presence, Round, State
from ccilauction.cases import notices
from ccilauction.cases.models import Delivery, Proposal
from ccilauction.core import clock
from ccilauction.core.errors import Refused
from ccilauction.drills import people
from ccilauction.drills.bidders import HABITS, Bidder, Cue
from ccilauction.drills.models import Drill, Taken
from ccilauction.members.models import Role


def pending(drill: Drill) -> list[Cue]:
    """In order of time."""
    plan, taken, found = drill.plan, set(drill.taken.values_list("key", flat=True)), list[Cue]()
    if not any(bank.behaviour in HABITS for bank in plan.members.values()):
        return []
    scripts = {default.member: default.bids for default in plan.defaults}
    for index, case in enumerate(drill.cases()):
        if case.closed_at:
            continue
        rounds, inboxes = list(case.rounds.standing()), defaultdict(list)
        for delivery in Delivery.objects.filter(notice__case=case).select_related("notice").order_by("pk"):
            inboxes[delivery.member_id].append(delivery)
        for participant in (
            case.participants.filter(defaulted_at=None).select_related("member").order_by("member__code")
        ):
            code = participant.member.code
            if code in plan.members and (behaviour := plan.members[code].behaviour) and behaviour in HABITS:
                script = [bid for bid in scripts.get(case.defaulter.code, []) if bid.member == code]
                seed = f"{drill.seed}/{index}/{sorted(plan.members).index(code)}"
                found += Bidder(participant, HABITS[behaviour], script, seed).cues(
                    inboxes[participant.member_id], rounds
                )
    return sorted((cue for cue in found if cue.key not in taken), key=lambda cue: cue.at)


def take(drill: Drill, cue: Cue) -> None:
    """A refusal is part of the drill: it goes on the member's record, as a real one does."""
    with transaction.atomic():
        if Taken.objects.get_or_create(drill=drill, key=cue.key)[1]:
            with suppress(Refused):
                cue.act()
    if cue.round:
        _approve_held(drill)


def hurry(drill: Drill) -> None:
    """Place every bid that was still to come in an open round, because its window is being cut short."""
    now = clock.now()
    for cue in pending(drill):
        if cue.round and cue.round.state(now) is State.OPEN:
            take(drill, cue)


def stay_connected(drill: Drill) -> None:
    """A simulated dealer that has entered a room stays in it while a round runs."""
    quiet_since = clock.now() - timedelta(seconds=presence.HEARTBEAT_SECONDS)
    running = Round.objects.running().filter(case__fund=drill.fund_id).values("case")
    quiet = Presence.objects.filter(case__in=running, person__is_simulated=True, seen_at__lt=quiet_since)
    for row in quiet.select_related("person"):
        presence.touch(row.person, row.case_id)


def clear_inboxes(drill: Drill) -> None:
    """A real member that was simulated is not left to acknowledge the last notices itself."""
    played = [code for code, bank in drill.plan.members.items() if bank.behaviour in HABITS]
    unread = Delivery.objects.filter(notice__case__fund=drill.fund_id, member__code__in=played, acknowledged_at=None)
    for delivery in unread.filter(member__is_fictional=False).select_related("notice", "member").order_by("pk"):
        notices.acknowledge(people.simulated(Role.DEALER, delivery.member), delivery)


def _approve_held(drill: Drill) -> None:
    """A simulated desk keeps its real member's two-person rule, so it needs a simulated supervisor."""
    waiting = HeldBid.objects.filter(status=Proposal.Status.PENDING, proposed_by__is_simulated=True)
    for bid in waiting.filter(round__case__fund=drill.fund_id, round__closed_at=None):
        with suppress(Refused):
            held.decide_own(people.simulated(Role.SUPERVISOR, bid.participant.member), bid, approve=True)
