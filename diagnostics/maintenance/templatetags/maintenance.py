"""The maintenance system's parts of pages: `{% load maintenance %}`."""

from datetime import date
from typing import Any

from django import template
from django.utils.translation import gettext_lazy as _

from diagnostics.maintenance import words
from presentation.links import page_url

register = template.Library()
register.filter("listed", words.listed)

_TABS = {
    "maintenance:tests": _("Tests"),
    "diagnostics:windows": _("Windows"),
}


@register.inclusion_tag("maintenance/parts/tabs.html", takes_context=True)
def maintenance_tabs(context: template.Context, current: str) -> dict[str, Any]:
    nav = context["nav"]
    tabs = [(page_url(view, nav.site), label, view == current) for view, label in _TABS.items()]
    return {"tabs": [each for each in tabs if each[0]]}


@register.filter
def day(value: date | None) -> str:
    return value.isoformat() if value else "–"
