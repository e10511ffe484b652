from ccilauction.core import clock
from ccilauction.members.models import DESK, HOUSE, OFFICIALS, Role
from ccilauction.portfolios import models
from tests.support.routes import Route, no_arguments

OFFICER = (Role.OFFICER,)
EDITORS = (Role.OFFICER, Role.DMC)
KEEPERS = (Role.OFFICER, Role.ADMINISTRATOR)
READERS = (*KEEPERS, Role.AUDITOR)


def book(world):
    return models.Book.objects.get_or_create(case=world.case)[0]


def proposal(model, world, **facts):
    facts |= {"proposed_by": world.cast.dmc, "proposed_at": clock.now()}
    return model.objects.create(status="approved", decided_by=world.cast.officer, decided_at=clock.now(), **facts)


def plan(world):
    return proposal(models.HedgePlan, world, book=book(world))


def close_out(world, of=None):
    return proposal(models.CloseOut, world, book=of or book(world), due_at=clock.now())


def due(world, of=None):
    facts = {"kind": "close_out", "member": world.cast.members["P"], "amount": 1, "due_at": clock.now()}
    return models.Due.objects.create(close_out=close_out(world, of), **facts)


def house_default(world):
    days = dict.fromkeys(("event_date", "notice_date", "close_out_by"), clock.today())
    facts = {"member": world.cast.members["P"], "ground": "licence", "whole_segment": True, "recorded_at": clock.now()}
    return models.HouseDefault.objects.create(book=models.Book.objects.create(), **days, **facts)


def of_book(world):
    return [book(world).case_id]


def of_closed_out(world):
    return [close_out(world).book.case_id]


def within(make):
    return lambda world: [world.case.pk, make(world).pk]


def within_house_default(make):
    def args(world):
        default = house_default(world)
        return [default.pk, make(world, default.book).pk]

    return args


def of_house_default(world):
    return [house_default(world).pk]


def of_job(world):
    facts = {"step": "check", "kind": "curve", "created_by": world.cast.officer, "created_at": clock.now()}
    return [models.Job.objects.create(**facts).key]


def of_shortage(world):
    facts = {"settlement_date": clock.today(), "cure_by": clock.now(), "recorded_at": clock.now()}
    return [models.Shortage.objects.create(member=world.cast.members["Q"], amount=1, charges=0, **facts).pk]


@within
def of_client(world):
    return models.Client.objects.create(book=book(world), constituent=world.cast.constituent)


@within
def of_hedge(world):
    return models.Hedge.objects.create(plan=plan(world), tenor=12, direction="pay", lots=1, reserve_rate=1)


@within
def of_cover(world):
    facts = {"loss": 1, "reported_by": world.cast.dealers["P"], "reported_at": clock.now()}
    return models.CoverReport.objects.create(position=due(world), **facts)


@within
def of_appropriation(world):
    return proposal(models.Appropriation, world, close_out=close_out(world), terms={}, result={})


ROUTES = {
    "imports": Route(READERS, no_arguments),
    "reference-data": Route(READERS, no_arguments),
    "import-new": Route(KEEPERS, lambda world: ["curve"]),
    "import-template": Route(READERS, lambda world: ["trades", "csv"]),
    "job": Route(READERS, of_job),
    "job-decide": Route(KEEPERS, of_job, post=True),
    "portfolio": Route(OFFICIALS),
    "portfolio-trades": Route(OFFICIALS, of_book),
    **{f"portfolio-{name}": Route(OFFICER, of_book) for name in ("import", "value", "discard", "generate")},
    "hedges": Route(OFFICIALS),
    "hedge-propose": Route(EDITORS),
    "hedge-decide": Route(EDITORS, within(plan), post=True),
    "hedge-deal": Route(EDITORS, of_hedge),
    "pool-builder": Route(OFFICIALS),
    "pool-split": Route(EDITORS),
    "pool-move": Route(EDITORS, post=True),
    "unit-trades": Route((*DESK, *OFFICIALS)),
    "constituents": Route(HOUSE),
    "porting-deadline": Route(OFFICER),
    "constituent": Route(HOUSE, of_client),
    **{f"constituent-{name}": Route(OFFICER, of_client) for name in ("margins", "port", "merge", "give-up", "return")},
    "mifor": Route(HOUSE),
    "mifor-propose": Route(OFFICER, of_book),
    "mifor-decide": Route(OFFICER, within(close_out), post=True),
    "mifor-settle": Route(OFFICER, within(due)),
    "mifor-waterfall-propose": Route(OFFICER, of_closed_out),
    "mifor-waterfall-decide": Route(OFFICER, of_appropriation, post=True),
    "mifor-own": Route(DESK),
    "cover-report": Route(DESK, within(due)),
    "cover-rule": Route(OFFICER, of_cover),
    "collateral": Route(HOUSE),
    "collateral-sell": Route(OFFICER),
    "shortages": Route(HOUSE, no_arguments),
    "shortage-new": Route(OFFICER, no_arguments),
    "shortage": Route(HOUSE, of_shortage),
    **{f"shortage-{name}": Route(OFFICER, of_shortage) for name in ("pay", "withdraw", "sell", "declare")},
    "house-defaults": Route(HOUSE, no_arguments),
    "house-default-new": Route(OFFICER, no_arguments),
    "house-default-own": Route(DESK, no_arguments),
    "house-default": Route(HOUSE, of_house_default),
    "house-default-trades": Route(HOUSE, of_house_default),
    **{
        f"house-default-{name}": Route(OFFICER, of_house_default)
        for name in ("withdraw", "import", "value", "discard", "propose")
    },
    "house-default-decide": Route(OFFICER, within_house_default(close_out), post=True),
    "house-default-settle": Route(OFFICER, within_house_default(due)),
}
