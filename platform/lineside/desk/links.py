"""Addresses of the pages that the desk links to."""

from datetime import datetime

from django.urls import NoReverseMatch, reverse

from journal.models import SYSTEM_SITE, Site
from journal.times import format_instant


def page_url(view: str, site: Site | None, **query: str) -> str:
    """The page for a site, whether its path or its query names the site. Empty if there is none."""
    named = {"site": site.code} if site else {}
    for arguments, rest in ((named, query), ({}, {**named, **query})):
        try:
            return reverse(view, kwargs=arguments, query=rest)
        except NoReverseMatch:
            continue
    return ""


def replay_url(site: Site, at: datetime, element: str | None) -> str:
    if site.code == SYSTEM_SITE:
        return ""
    focus = {"element": element} if element else {}
    return page_url("signalbox:replay", site, at=format_instant(at), **focus)
