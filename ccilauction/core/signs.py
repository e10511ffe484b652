"""A browser may break a line between − and ₹, which leaves a negative amount looking positive."""

from django.http import HttpRequest, HttpResponse
from django.utils.deprecation import MiddlewareMixin

_LOOSE, _JOINED = "−₹", "−&NoBreak;₹"


def joined(html: str) -> str:
    return html.replace(_LOOSE, _JOINED)


class JoinSigns(MiddlewareMixin):
    def process_response(self, request: HttpRequest, response: HttpResponse) -> HttpResponse:
        if not response.streaming and response.get("Content-Type", "").startswith("text/html"):
            response.content = response.content.replace(_LOOSE.encode(), _JOINED.encode())
        return response
