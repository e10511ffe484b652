"""Constituting the committee, and passing on the seats that members refuse or lose."""

from dataclasses import asdict, dataclass
from datetime import date

from django.db.models import QuerySet
from django.urls import reverse

from ccilauction.committee import access, officials
from ccilauction.committee.acting import Act, acting, need
from ccilauction.committee.models import Committee, RegulatoryAction, Seat
from ccilauction.core import clock, stored
from ccilauction.core.errors import Refused
from ccilauction.fund import business_days, letters, risk
from ccilauction.fund.models import Account
from ccilauction.members.models import Member, Person, Role
from ccilauction.rules import committee as rule


@dataclass(frozen=True)
class Plan:
    """`ranking` holds every member with a margin, and `barred` says why some of them cannot sit."""

    quarter: tuple[date, date]
    ranking: list[rule.Candidate]
    barred: dict[str, str]
    constitution: rule.Constitution


def barred(today: date, terms: rule.Terms) -> dict[str, str]:
    reasons = dict.fromkeys(Member.objects.filter(is_active=False).values_list("code", flat=True), "Inactive")
    for code, day in RegulatoryAction.objects.values_list("member__code", "date"):
        if not rule.is_clean([day], today, terms):
            reasons[code] = "Regulatory action"
    defaulted = Account.objects.filter(fund__is_drill=False, defaulted_at__isnull=False)
    return reasons | dict.fromkeys(defaulted.values_list("member__code", flat=True), "Defaulter")


def plan(today: date, terms: rule.Terms, preferred: Member | None = None) -> Plan:
    first, last = rule.last_quarter(today)
    averages = risk.average_margins(first, last)
    members = Member.objects.filter(code__in=averages)
    candidates = (rule.Candidate(member.code, member.category, averages[member.code]) for member in members)
    ranking = rule.ranked(candidates, preferred.code if preferred else "")
    reasons = barred(today, terms)
    eligible = [candidate for candidate in ranking if candidate.member not in reasons]
    if not eligible:
        raise Refused("no_margins", f"Import the daily initial margins of {first:%B} to {last:%B %Y} first.")
    tied = rule.tied_for_core(eligible, terms)
    if tied and not (preferred and preferred.code in tied):
        raise Refused("tie", f"{' and '.join(tied)} are level for the last core seat. Choose one.", "preferred")
    return Plan((first, last), ranking, reasons, rule.constitute(eligible, terms))


def constitute(actor: Person, terms: rule.Terms, preferred: Member | None = None, reason: str = "") -> Committee:
    with acting(actor, Role.OFFICER) as act:
        found = plan(act.today, terms, preferred)
        if outgoing := access.current():
            _dissolve(act, outgoing, reason)
        committee = Committee.objects.create(
            parameters=asdict(terms),
            ranking=stored.dump(found.ranking, list[rule.Candidate]),
            start_date=act.today,
            end_date=rule.years_from(act.today, terms.term_years),
        )
        act.record("constituted", "Constituted the DMC", reason=reason, plan=stored.dump(found), **asdict(terms))
        for code, category in (dict.fromkeys(found.constitution.core, "") | found.constitution.invited).items():
            _offer(act, committee, Member.objects.get(code=code), category)
        return committee


def ranking_of(committee: Committee) -> list[rule.Candidate]:
    return stored.load(list[rule.Candidate], committee.ranking)


def extend_term(actor: Person, end_date: date, reason: str) -> None:
    with acting(actor, Role.OFFICER) as act:
        need(reason, "reason")
        committee = access.current()
        if committee is None or end_date <= committee.end_date:
            raise Refused("not_later", "Choose a date after the present end of the term.", "end_date")
        committee.end_date = end_date
        committee.save(update_fields=["end_date"])
        act.record("term_extended", f"Extended the DMC's term to {end_date:%d %b %Y}", reason=reason)


def reply(actor: Person, seat: Seat, *, accept: bool) -> None:
    """The member's supervisor replies, or an officer records its letter."""
    with acting(actor, Role.SUPERVISOR, Role.OFFICER) as act:
        officials.check_speaks_for(actor, seat)
        seat.refresh_from_db()
        if seat.status != Seat.Status.INVITED:
            raise Refused("already_replied", "This invitation is no longer open.")
        if accept:
            _sit(act, seat, "Accepted the invitation")
        elif seat.reply_by_date and act.today > seat.reply_by_date:
            raise Refused("deemed_accepted", "The time to reply has passed, so the invitation counts as accepted.")
        else:
            _end(act, seat, Seat.Status.DECLINED, "Declined the invitation")


def accept_the_silent() -> None:
    if _silent(clock.today()).exists():
        with acting(None) as act:
            for seat in _silent(act.today):
                _sit(act, seat, "Gave no reply in time, which counts as acceptance")


def remove(actor: Person, seat: Seat, reason: str) -> None:
    with acting(actor, Role.OFFICER) as act:
        need(reason, "reason")
        seat.refresh_from_db()
        if seat.ended_at:
            raise Refused("seat_ended", f"{seat.member} no longer holds this seat.")
        _end(act, seat, Seat.Status.LEFT, reason)


def unseat(act: Act, member: Member, reason: str) -> None:
    for seat in Seat.objects.filter(member=member, ended_at=None):
        _end(act, seat, Seat.Status.LEFT, reason)


def appoint(actor: Person, vacancy: Seat, member: Member) -> Seat:
    """Fill a seat that everyone in the ranking has refused. The member named cannot decline."""
    with acting(actor, Role.OFFICER) as act:
        vacancy.refresh_from_db()
        committee = vacancy.committee
        if not (vacancy.is_vacant and committee.is_current):
            raise Refused("not_vacant", "This seat is not vacant.")
        if reason := barred(act.today, committee.terms).get(member.code):
            raise Refused("not_eligible", f"{member} is not eligible: {reason.lower()}.", "member")
        if committee.seats.filter(member=member, ended_at=None).exists():
            raise Refused("already_seated", f"{member} already has a seat.", "member")
        vacancy.is_vacant = False
        vacancy.save()
        seat = Seat(committee=committee, member=member, category=vacancy.category, offered_at=act.now)
        _sit(act, seat, "Appointed by the clearing house")
        return seat


def record_action(actor: Person, member: Member, day: date, description: str) -> None:
    with acting(actor, Role.OFFICER) as act:
        need(description, "description", "the action")
        if day > act.today:
            raise Refused("future_date", "The date cannot be in the future.", "day")
        RegulatoryAction.objects.create(member=member, date=day, description=description)
        act.record("regulatory_action", f"Recorded a regulatory action against {member}", date=day, text=description)
        if (committee := access.current()) and not rule.is_clean([day], act.today, committee.terms):
            unseat(act, member, "No longer eligible")


def _silent(today: date) -> QuerySet[Seat]:
    return Seat.objects.filter(status=Seat.Status.INVITED, reply_by_date__lt=today)


def _offer(act: Act, committee: Committee, member: Member, category: str) -> None:
    seat = Seat(committee=committee, member=member, category=category, offered_at=act.now)
    if seat.is_core:
        _sit(act, seat, "Appointed as a core member")
        return
    seat.status, seat.reply_by_date = Seat.Status.INVITED, business_days.add(act.today, committee.terms.reply_days)
    seat.save()
    act.record("invited", f"Invited {member} to the DMC", member=member.code, reply_by=seat.reply_by_date)
    letters.write_to_desk(member.pk, "An invitation to the Default Management Committee", reverse("committee-own"))


def _sit(act: Act, seat: Seat, note: str) -> None:
    seat.status, seat.note = Seat.Status.SITTING, note
    seat.nominate_by_date = business_days.add(act.today, seat.committee.terms.nomination_days)
    seat.save()
    act.record("seated", f"{seat.member} sits on the DMC: {note}", member=seat.member.code, core=seat.is_core)
    letters.write_to_desk(seat.member_id, "Name your Default Management Committee officials", reverse("committee-own"))


def _end(act: Act, seat: Seat, status: Seat.Status, note: str, *, replace: bool = True) -> None:
    seat.status, seat.note, seat.ended_at = status, note, act.now
    seat.save()
    officials.end_all(seat)
    act.record(status.value, f"{seat.member} has no seat on the DMC", member=seat.member.code, reason=note)
    if replace:
        _pass_on(act, seat)


def _pass_on(act: Act, seat: Seat) -> None:
    committee = seat.committee
    passed_over = {*committee.seats.values_list("member__code", flat=True), *barred(act.today, committee.terms)}
    if code := rule.successor(ranking_of(committee), passed_over, seat.category or None):
        _offer(act, committee, Member.objects.get(code=code), seat.category)
    else:
        seat.is_vacant = True
        seat.save()


def _dissolve(act: Act, committee: Committee, reason: str) -> None:
    if committee.meetings.filter(closed_at=None).exists():
        raise Refused("meeting_open", "Close or cancel the present committee's meetings first.")
    if act.today < committee.end_date and not reason.strip():
        raise Refused(
            "term_running", f"The term runs to {committee.end_date:%d %b %Y}. Say why it ends early.", "reason"
        )
    for seat in committee.seats.filter(ended_at=None):
        _end(act, seat, Seat.Status.LEFT, "The term ended", replace=False)
    committee.is_current = False
    committee.save(update_fields=["is_current"])
