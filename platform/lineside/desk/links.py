"""Addresses of the pages that the desk links to."""

from datetime import datetime
from functools import lru_cache
from urllib.parse import urlencode

from django.urls import NoReverseMatch, get_script_prefix, reverse

from journal.models import SYSTEM_SITE, Site
from journal.times import format_instant


def page_url(view: str, site: Site | None, **query: str) -> str:
    """The page for a site, whether its path or its query names the site. Empty if there is none."""
    address = _address(get_script_prefix(), view, site.code if site else None)
    if not address or not query:
        return address
    return f"{address}{'&' if '?' in address else '?'}{urlencode(query, doseq=True)}"


def event_url(site: Site, position: int) -> str:
    first = _address(get_script_prefix(), "desk:event", site.code, position=1)
    return f"{first.removesuffix('1/')}{position}/"


def replay_url(site: Site, at: datetime, element: str | None) -> str:
    if site.code == SYSTEM_SITE:
        return ""
    focus = {"element": element} if element else {}
    return page_url("signalbox:replay", site, at=format_instant(at), **focus)


@lru_cache(maxsize=20_000)
def _address(_prefix: str, view: str, code: str | None, **arguments: int) -> str:
    """Kept, since a page has hundreds of links and `reverse` would take most of its time."""
    named = {"site": code} if code else {}
    for in_path, in_query in ((named, {}), ({}, named)):
        try:
            return reverse(view, kwargs={**in_path, **arguments}, query=in_query)
        except NoReverseMatch:
            continue
    return ""
