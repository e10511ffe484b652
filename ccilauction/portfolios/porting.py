"""The defaulter's constituents: merged, ported by a deadline, or left to the auction and the close-out."""

from collections.abc import Mapping
from datetime import datetime
from fractions import Fraction

from django.db.models import Sum

from ccilauction.cases import book as placements
from ccilauction.cases import notices, signals
from ccilauction.cases.acting import Act, acting, as_system
from ccilauction.cases.models import Case, Proposal
from ccilauction.core import clock
from ccilauction.core.errors import Refused
from ccilauction.members.models import Constituent, Member, Person, Role
from ccilauction.portfolios import books, shortages
from ccilauction.portfolios.models import Book, Client, CoverReport, Holding, Trade
from ccilauction.rules.close_out import MarginUse, use_margin
from ccilauction.rules.money import round_half_away
from ccilauction.sheets.cells import words
from ccilauction.sheets.wording import count, money


def set_deadline(actor: Person, case: Case, deadline_at: datetime, contributions: Mapping[int, int]) -> None:
    """Until then each constituent clears for itself, and owes the fund its entry in `contributions`, by its id."""
    with acting(actor, case, Role.OFFICER) as act:
        clients = list(Client.objects.filter(book__case=case, status=Client.Status.WAITING))
        if not clients:
            raise Refused("nobody_waiting", "No constituent is waiting to be ported.")
        if deadline_at <= act.now:
            raise Refused("deadline_past", "The deadline must be in the future.", "deadline_at")
        for client in clients:
            client.deadline_at = deadline_at
            client.interim_contribution = contributions.get(client.pk, client.interim_contribution)
            client.save()
        owed = {client.constituent.code: client.interim_contribution for client in clients}
        act.record("porting.opened", "Set the deadline for porting", deadline_at=deadline_at, contributions=owed)
        body = f"The defaulter's constituents may move to another clearing member until {clock.ist(deadline_at)}."
        notices.send(act, "Constituents may be ported", body)


def set_margins(actor: Person, case: Case, client: Client, margin: int, mifor_margin: int) -> None:
    with acting(actor, case, Role.OFFICER) as act:
        client.refresh_from_db()
        if client.status == Client.Status.PORTED:
            raise Refused("already_decided", f"The margins of {client} have been ported with it.")
        shared_out = client.book.close_outs.filter(appropriations__status=Proposal.Status.APPROVED)
        if mifor_margin != client.mifor_margin and shared_out.exists():
            raise Refused("appropriated", "The MIFOR losses have been shared out on this figure.", "mifor_margin")
        client.margin, client.mifor_margin = margin, mifor_margin
        client.save()
        act.record("constituent.margins", f"Corrected the margins of {client}", margin=margin, mifor=mifor_margin)
        signals.resources_changed.send(Case, act=act)


def check_port(case: Case, client: Client, member: Member, now: datetime) -> int:
    """Refuse a porting that cannot be made. Returns the margin that is kept back to meet its own shortages."""
    _waiting(client)
    if client.deadline_at is None:
        raise Refused("no_deadline", "Set the deadline for porting first.")
    if now >= client.deadline_at:
        raise Refused("deadline_past", f"The deadline for porting passed at {clock.ist(client.deadline_at)}.")
    if not case.participants.filter(member=member, defaulted_at=None).exists():
        raise Refused("not_standing", f"{member} is not a standing member.", "to")
    other = member.constituents.filter(code=client.constituent.code).first()
    if other and not _is_same(other, client.constituent):
        cause = f"{member} uses this code for {other.name}. If they are one and the same, import it under one name."
        raise Refused("code_taken", cause, "to")
    unmet = [] if case.is_drill else shortages.unresolved().filter(constituent=client.constituent)
    if any(each.outstanding for each in unmet):
        raise Refused("shortage_open", f"{client} has a shortage. Record its payment, or add it to this case.")
    return min(client.margin, _shortage(case, client))


def port(actor: Person, case: Case, client: Client, member: Member, reason: str) -> None:
    """Cancel the constituent's trades here, and rebook them and its margins with `member`."""
    with acting(actor, case, Role.OFFICER) as act:
        kept = check_port(act.case, client, member, act.now)
        moved = books.open_trades(client.book).filter(account=client.constituent).update(state=Trade.State.PORTED)
        client.ported_to = member
        _decide(act, client, Client.Status.PORTED, reason)
        if not act.case.is_drill:
            _open_account(act, client, member, client.margin - kept)
        margins = money(client.margin - kept + client.mifor_margin)
        part = f"{client} now clears through you, with {count(moved, 'trade')} and margins of {margins}."
        body = "Its trades are on the Portfolio page of this case."
        notices.send(act, "A constituent has been ported to you", body, {member.code: part}, everyone=False)


def merge(actor: Person, case: Case, client: Client, reason: str) -> None:
    """For a constituent that failed its own clearing member. Its other clearing members are told."""
    with acting(actor, case, Role.OFFICER) as act:
        _waiting(client)
        _decide(act, client, Client.Status.MERGED, reason)
        if parts := dict.fromkeys(other_members(client), f"It is your constituent {client}."):
            body = "A constituent has failed its obligations to the defaulter, whose trades its own now are."
            notices.send(act, "A constituent of yours has failed another member", body, parts, everyone=False)


def other_members(client: Client) -> list[str]:
    """The codes of the other members that it clears through."""
    own = client.constituent
    namesakes = Constituent.objects.filter(code=own.code, is_active=True).exclude(pk=own.pk).select_related("member")
    return sorted(other.member.code for other in namesakes if _is_same(other, own))


def give_up(actor: Person, case: Case, client: Client, reason: str) -> None:
    """For a constituent that says before the deadline that it will not port."""
    with acting(actor, case, Role.OFFICER) as act:
        _waiting(client)
        _decide(act, client, Client.Status.UNPORTED, reason)


def expire() -> None:
    overdue = Client.objects.filter(status=Client.Status.WAITING, deadline_at__lte=clock.now())
    for case in Case.objects.filter(portfolio__clients__in=overdue, closed_at=None).distinct():
        with as_system(case) as act:
            for client in overdue.filter(book__case=case):
                _decide(act, client, Client.Status.UNPORTED, "The deadline passed.")


def auction_use(case: Case, book: Book) -> dict[Client, MarginUse]:
    """Each bears its own shortages, its trades' value, and by notional a share of what their pool cost to sell."""
    left_behind = _left_behind(book)
    short = book.clients.filter(constituent__in=case.shortages.values("constituent"))
    losses = {client: Fraction(_shortage(case, client)) for client in (*left_behind, *short)}
    if not losses:
        return {}
    costs = dict.fromkeys(case.pools.values_list("pk", flat=True), Fraction(0))
    for lot in placements.lots(case):
        costs[lot.pool_id] += lot.units * (lot.pool.unit_value - lot.price)
    trades = books.for_auction(book)
    notionals = dict(trades.values_list("pool").annotate(Sum("notional")))
    for client in left_behind:
        own = trades.filter(account=client.constituent_id).values_list("pool").annotate(Sum("value"), Sum("notional"))
        for pool, value, notional in own:
            losses[client] += costs.get(pool, 0) * Fraction(int(notional), int(notionals[pool])) - int(value)
    return {client: _use(client, client.margin, loss) for client, loss in losses.items()}


def mifor_use(book: Book) -> dict[Client, MarginUse]:
    """Each bears its trades' value, and by notional a share of the admitted costs of cover."""
    trades = book.trades.filter(state=Trade.State.CLOSED_OUT)
    admitted = CoverReport.objects.filter(position__close_out__book=book, ruling=CoverReport.Ruling.ADMITTED)
    cover, whole = sum(admitted.values_list("loss", flat=True)), trades.aggregate(n=Sum("notional"))["n"] or 1
    uses = {}
    for client in _left_behind(book):
        own = trades.filter(account=client.constituent_id).aggregate(v=Sum("value"), n=Sum("notional"))
        loss = cover * Fraction(int(own["n"] or 0), int(whole)) - int(own["v"] or 0)
        uses[client] = _use(client, client.mifor_margin, loss)
    return uses


def returnable(case: Case, book: Book) -> dict[Client, int]:
    """What each constituent gets back. A ported one's margins went with it."""
    amounts = {client: client.interim_contribution for client in book.clients.all()}
    uses = (auction_use(case, book), mifor_use(book))
    for client in amounts:
        if client.status != Client.Status.PORTED:
            own = [use[client] for use in uses if client in use]
            amounts[client] += client.margin + client.mifor_margin + sum(use.gain - use.used for use in own)
    return amounts


def return_margin(actor: Person, case: Case, client: Client, reason: str) -> int:
    with acting(actor, case, Role.OFFICER, after_close=True) as act:
        client.refresh_from_db()
        if not act.case.period.ended_at:
            raise Refused("period_running", "Margin is returned at the end of the Default Management Period.")
        if client.returned_at:
            raise Refused("already_returned", f"The margin of {client} has been returned already.")
        amount = returnable(act.case, client.book)[client]
        client.returned, client.returned_at = amount, act.now
        client.save()
        _empty_account(act, client)
        act.record("constituent.repaid", f"Returned the unused margin of {client}", amount=amount, reference=reason)
        return amount


def _left_behind(book: Book) -> list[Client]:
    return list(book.clients.filter(status__in=[Client.Status.MERGED, Client.Status.UNPORTED]))


def _shortage(case: Case, client: Client) -> int:
    """What the case has taken over on its account. One recorded after it was ported finds no margin left."""
    own = case.shortages.filter(constituent=client.constituent_id)
    if client.status == Client.Status.PORTED:
        own = own.filter(recorded_at__lte=client.decided_at)
    return sum(each.outstanding for each in own)


def _is_same(one: Constituent, other: Constituent) -> bool:
    """Each member chooses its own codes, so the names must agree too."""
    return words(one.name) == words(other.name)


def _use(client: Client, margin: int, loss: Fraction) -> MarginUse:
    return use_margin(margin, round_half_away(loss), merged=client.status == Client.Status.MERGED)


def _waiting(client: Client) -> None:
    client.refresh_from_db()
    if client.status != Client.Status.WAITING:
        raise Refused("already_decided", f"{client} is already decided: {client.get_status_display().lower()}.")


def _decide(act: Act, client: Client, status: Client.Status, reason: str) -> None:
    client.status, client.reason, client.decided_at = status, reason, act.now
    client.save()
    Book.objects.get(pk=client.book_id).touch()
    facts = {"constituent": client.constituent.code, "to": client.ported_to and client.ported_to.code, "reason": reason}
    act.record(f"constituent.{status}", f"{client}: {status.label.lower()}", **facts)
    signals.resources_changed.send(Case, act=act)


def _open_account(act: Act, client: Client, member: Member, margin: int) -> None:
    old = client.constituent
    new, _ = Constituent.objects.update_or_create(
        member=member, code=old.code, defaults={"is_active": True}, create_defaults={"name": old.name}
    )
    holding, _ = Holding.objects.get_or_create(fund=act.case.fund, member=member, constituent=new)
    holding.margin += margin
    holding.mifor_margin += client.mifor_margin
    holding.save()
    _empty_account(act, client)
    Constituent.objects.filter(pk=old.pk).update(is_active=False)


def _empty_account(act: Act, client: Client) -> None:
    Holding.objects.filter(fund=act.case.fund, constituent=client.constituent).update(margin=0, mifor_margin=0)
