from ccilauction.audit import record
from ccilauction.audit.models import Entry
from ccilauction.members.models import DESK, Role
from tests.support.routes import PUBLIC, Route, no_arguments

AUDITOR = (Role.AUDITOR,)

ROUTES = {
    "record": Route(AUDITOR),
    "record-entry": Route(AUDITOR, lambda world: [world.case.pk, Entry.objects.filter(case_id=world.case.pk)[0].pk]),
    "general-record": Route(AUDITOR, no_arguments),
    "general-record-entry": Route(AUDITOR, lambda world: [record.append_general("someone", "a.test", "Test", {}).pk]),
    "evidence": Route(AUDITOR),
    "evidence-download": Route(AUDITOR, post=True),
    "signed-receipts": Route(DESK),
    "evidence-key": Route(PUBLIC, no_arguments),
}
