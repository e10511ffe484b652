"""Using pages as a person does."""

import re
from html import unescape
from html.parser import HTMLParser


def text(response):
    """What the page says, without its markup."""
    html = re.sub(r"<script.*?</script>", " ", response.content.decode().replace("&NoBreak;", ""), flags=re.S)
    return " ".join(unescape(re.sub(r"<[^>]+>", " ", html)).split())


class _Hidden(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.values = {}
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        given = dict(attributes)
        if tag == "input" and given.get("type") == "hidden":
            self.values.setdefault(given["name"], []).append(given.get("value") or "")


def hidden(response):
    return _Hidden(response.content.decode()).values


def send(client, url, data=None):
    """Post a form, confirm its review if it has one, and return the page that follows."""
    response = client.post(url, data or {}, follow=True)
    if not response.redirect_chain and b'name="stage" value="confirm"' in response.content:
        response = client.post(url, hidden(response) | {"stage": "confirm"}, follow=True)
    return response


def done(client, url, data=None):
    """`send`, for a form that must succeed."""
    response = send(client, url, data)
    assert response.redirect_chain and b'<p class="note error" role="alert">' not in response.content, text(response)
    return response


def table(response, key):
    """The rows of a result table as they are shown, total row last."""
    section = re.search(rf'id="table-{key}".*?</section>', response.content.decode(), re.S)[0]
    rows = re.findall(r"<tr>(.*?)</tr>", section.partition("<tbody>")[2], re.S)
    return [[unescape(re.sub("<[^>]+>", "", c)) for c in re.findall(r"<t[hd].*?>(.*?)</t[hd]>", r, re.S)] for r in rows]
