"""The reference data as it is stored now."""

from ccilauction.core.tables import Column, Kind, Table, columns
from ccilauction.fund.accounts import live_fund
from ccilauction.fund.models import Holiday
from ccilauction.members.models import Constituent
from ccilauction.portfolios import books, valuing
from ccilauction.portfolios.models import Fixing, Holding, Quote
from ccilauction.portfolios.tables import RATE
from ccilauction.sheets.kinds.market import tenor_label
from ccilauction.sheets.numbers import percent


def all_tables() -> dict[str, Table]:
    """Each one's headings are those of its import, so that it can be downloaded, corrected and sent back."""
    return {table.key: table for table in (*_parties(), *_market())}


def _parties() -> tuple[Table, Table]:
    fund = live_fund()
    held, members, clients = books.holdings(fund.pk), [], []
    for account in fund.accounts.select_related("member").order_by("member__code"):
        member, own = account.member, held.get((account.member_id, None)) or Holding()
        amounts = [account.required, own.margin, own.mifor_contribution, own.mifor_margin]
        members.append([member.code, member.name, member.get_category_display(), *amounts])
    active = Constituent.objects.filter(member__is_fictional=False, is_active=True).select_related("member")
    for client in active.order_by("member__code", "code"):
        own = held.get((client.member_id, client.pk)) or Holding()
        clients.append([client.member.code, client.code, client.name, own.margin, own.mifor_margin])
    of_members = columns(Kind.TEXT, "Code", "Name", "Category")
    of_members += columns(Kind.MONEY, "Contribution (₹)", "Margin (₹)", "MIFOR contribution (₹)", "MIFOR margin (₹)")
    of_clients = [*columns(Kind.TEXT, "Member", "Code", "Name"), *columns(Kind.MONEY, "Margin (₹)", "MIFOR margin (₹)")]
    return Table("members", "Members", of_members, members), Table("constituents", "Constituents", of_clients, clients)


def _market() -> tuple[Table, Table, Table]:
    day, rate = Column("Date", Kind.DAY), Column("Rate (%)", RATE)
    latest = Quote.objects.filter(date__in=valuing.curve_dates()[:1]).order_by("tenor")
    curve = [[quote.date, tenor_label(quote.tenor), percent(quote.rate)] for quote in latest]
    fixings = [[fixing.date, percent(fixing.rate)] for fixing in Fixing.objects.order_by("-date")]
    holidays = list(Holiday.objects.order_by("-date").values_list("date", "name"))
    return (
        Table("curve", "Latest OIS curve", [day, Column("Tenor"), rate], curve),
        Table("fixings", "MIBOR fixings", [day, rate], fixings),
        Table("holidays", "Holidays", [day, Column("Name")], holidays),
    )
