"""Addresses of pages.

A page names its own and lower packages' views as Django does, by namespace and name. Pages of
higher packages it names by their subject, such as "event", which their owner registers here.
"""

from datetime import datetime
from functools import lru_cache
from urllib.parse import urlencode

from django.urls import NoReverseMatch, get_script_prefix, reverse

from journal.models import SYSTEM_SITE, Site
from journal.times import format_instant

_views_by_subject: dict[str, str] = {}


def register(subject: str, view: str) -> None:
    """Say which view shows a subject. Call it from `AppConfig.ready`."""
    _views_by_subject[subject] = view


def page_url(view: str, site: Site | None, /, **query: str) -> str:
    """The page for a site, whether its path or its query names the site. Empty if there is none."""
    address = _address(get_script_prefix(), view, site.code if site else None)
    if not address or not query:
        return address
    return f"{address}{'&' if '?' in address else '?'}{urlencode(query, doseq=True)}"


def event_url(site: Site, position: int) -> str:
    first = _address(get_script_prefix(), "event", site.code, position=1)
    return f"{first.removesuffix('1/')}{position}/"


def replay_url(site: Site, at: datetime, element: str | None) -> str:
    if site.code == SYSTEM_SITE:
        return ""
    focus = {"element": element} if element else {}
    return page_url("replay", site, at=format_instant(at), **focus)


@lru_cache(maxsize=20_000)
def _address(_prefix: str, view: str, code: str | None, **arguments: int) -> str:
    """A view's address. Cached, since `reverse` would take most of a page's time."""
    view = view if ":" in view else _views_by_subject[view]
    named = {"site": code} if code else {}
    for in_path, in_query in ((named, {}), ({}, named)):
        try:
            return reverse(view, kwargs={**in_path, **arguments}, query=in_query)
        except NoReverseMatch:
            continue
    return ""
