"""A clearing house set up from the sample files, and files of trades written by hand."""

from pathlib import Path

from django.core.files.uploadedfile import SimpleUploadedFile

from ccilauction.members.models import Member
from ccilauction.portfolios import books, jobs
from ccilauction.portfolios.models import Book, Job
from tests.support import pages
from tests.support.signing_in import client_for

SAMPLES = Path(__file__).parents[2] / "docs" / "samples"
HEADINGS = "trade,account,cpty,cpty account,benchmark,direction,notional,mtm,end,product,rate,start\n"


def sample(kind):
    return (SAMPLES / f"{kind}.csv").read_bytes()


def trades(*rows):
    """Each row runs from the trade's reference to its value, and may add its end date."""
    full = (row if row.count(",") == 8 else f"{row},2036-06-16" for row in rows)
    return (HEADINGS + "".join(f"{row},IRS,6,2026-06-15\n" for row in full)).encode()


def load(cast, kind, content=None, book=None):
    job = jobs.upload(cast.officer, kind, f"{kind}.csv", content or sample(kind), book)
    assert job.status == Job.Status.READY, job.outcome
    job = jobs.confirm(cast.officer, job, job.outcome["seal"])
    assert job.status == Job.Status.DONE, job.outcome
    return job


def load_trades(cast, case, *rows):
    load(cast, "trades", trades(*rows), Book.objects.get_or_create(case=case)[0])
    return books.book_of(case)


def sample_case(cast):
    """The default of the samples' Wilted Bank, with its trades valued."""
    for kind in ("members", "constituents", "curve", "fixings", "holidays"):
        load(cast, kind)
    cast.members = {member.code: member for member in Member.objects.all()}
    case = cast.declare("WILT")
    load(cast, "trades", book=Book.objects.create(case=case))
    return case


def upload(client, url, content):
    return client.post(url, {"file": SimpleUploadedFile("upload.csv", content)}, follow=True)


def confirm(client, preview, stage="confirm"):
    url = preview.context["job"].url() + "decide/"
    return client.post(url, {"seal": pages.hidden(preview)["seal"][0], "stage": stage}, follow=True)


def approve(person, url):
    return client_for(person).post(url, {"decision": "approve"}, follow=True)
