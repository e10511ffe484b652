"""Who serves on the committee, and which meetings a person may open."""

from django.db.models import QuerySet

from ccilauction.committee.models import Committee, Meeting, Official
from ccilauction.fund.models import Account
from ccilauction.members.models import Person


def current() -> Committee | None:
    return Committee.objects.filter(is_current=True).first()


def serving() -> QuerySet[Official]:
    officials = Official.objects.filter(status=Official.Status.SERVING, person__is_active=True)
    return officials.select_related("person", "seat__member").order_by("seat", "-is_primary")


def is_serving(person: Person) -> bool:
    """Until a committee is constituted here, the DMC role alone says who serves."""
    return person.is_dmc and (not Committee.objects.exists() or serving().filter(person=person).exists())


def visible_meetings(person: Person) -> QuerySet[Meeting]:
    meetings = Meeting.objects.select_related("committee")
    if person.of_house:
        return meetings
    if not is_serving(person):
        return meetings.none()
    defaulted = Account.objects.filter(member=person.member_id, defaulted_at__isnull=False)
    return meetings.filter(committee__is_current=True).exclude(fund__in=defaulted.values("fund"))
