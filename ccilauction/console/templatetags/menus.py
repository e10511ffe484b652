from typing import Any

from django import template

from ccilauction.console import navigation

register = template.Library()


@register.simple_tag(takes_context=True)
def top_links(context: template.Context) -> list[dict[str, Any]]:
    return navigation.links(context["user"], context["request"].path)


@register.simple_tag(takes_context=True)
def case_tabs(context: template.Context) -> list[dict[str, Any]]:
    return navigation.tabs(context["user"], context["case"], context["request"].path)
