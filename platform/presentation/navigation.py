"""The bar at the top of every page: which site is meant, and the pages that the user may open."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from django.apps import apps
from django.conf import settings
from django.contrib import admin
from django.http import HttpRequest
from django.utils.text import capfirst
from django.utils.translation import gettext_lazy as _
from django_stubs_ext import StrOrPromise

from journal.access import Right, administers_everything, rights_anywhere, sites_for
from journal.models import SYSTEM_SITE, Site
from presentation.links import page_url

# Secondary pages move from the bar into its menu on a narrow screen.
Place = Literal["primary", "secondary", "menu", "admin"]
# A page is about exactly one site, about one or all of them, or about none.
Scope = Literal["one", "any", "none"]


class MenuEntry(NamedTuple):
    name: str
    label: StrOrPromise
    place: Place
    scope: Scope = "one"
    right: Right = Right.VIEW
    # The other pages that its tabs lead to.
    tabs: tuple[str, ...] = ()


@dataclass(frozen=True)
class Menu:
    """The pages in the bar, and the models whose lists stand under "Administration"."""

    home: MenuEntry
    entries: Sequence[MenuEntry]
    administered: Sequence[str]


_menu: Menu


def set_menu(menu: Menu) -> None:
    """Set the menu. The top package calls it once, since it alone knows all the pages."""
    global _menu
    _menu = menu


class MenuLink(NamedTuple):
    url: str
    label: StrOrPromise
    place: Place
    is_current: bool


@dataclass
class Navigation:
    """What the top bar shows.

    `page_site` is the site that this page is about; `site` falls back on the last such one.
    """

    is_accounts_page: bool = False
    page_site: Site | None = None
    site: Site | None = None
    shows_all_sites: bool = False
    all_sites_url: str = ""
    switches: list[tuple[Site, str]] = field(default_factory=list)
    links: list[MenuLink] = field(default_factory=list)
    languages = settings.LANGUAGES


def navigation_for(request: HttpRequest) -> Navigation:
    match = request.resolver_match
    view_name = match.view_name if match else ""
    nav = Navigation(is_accounts_page=view_name.startswith("admin:"))
    if not request.user.is_authenticated:
        return nav
    visible = {site.code: site for site in sites_for(request.user)}
    named = [match.kwargs["site"]] if match and "site" in match.kwargs else []
    if len(named := named or request.GET.getlist("site")) == 1:
        nav.page_site = visible.get(named[0])
    visible.pop(SYSTEM_SITE, None)
    visible = {
        code: site for code, site in visible.items() if not site.retired_at or site == nav.page_site
    }
    nav.site = _current_site(request, visible, nav.page_site)
    _add_switches(nav, view_name, list(visible.values()))
    rights = rights_anywhere(request.user)
    for page in (_menu.home, *_menu.entries):
        if page.right is Right.VIEW or page.right in rights:
            url = page_url(page.name, _site_to_open(page, nav))
            if url:
                is_current = view_name in (page.name, *page.tabs)
                nav.links.append(MenuLink(url, page.label, page.place, is_current))
    if Right.ADMINISTER in rights:
        nav.links += _administration(request)
    return nav


def _add_switches(nav: Navigation, view_name: str, sites: list[Site]) -> None:
    """Add a link for each site: to the same page or, where there is none, to its home."""
    here = next(
        (page for page in _menu.entries if page.name == view_name and page.scope != "none"),
        _menu.home,
    )
    if any(view_name in page.tabs for page in _menu.entries):
        here = MenuEntry(view_name, "", "menu")
    nav.switches = [(site, page_url(here.name, site)) for site in sites]
    if len(sites) > 1:
        nav.all_sites_url = page_url(here.name if here.scope == "any" else _menu.home.name, None)
        nav.shows_all_sites = nav.page_site is None


def _site_to_open(page: MenuEntry, nav: Navigation) -> Site | None:
    # Home always opens on all sites, so that trouble on another is never more than a click away.
    if page.scope == "none" or page is _menu.home or (page.scope == "any" and nav.shows_all_sites):
        return None
    return nav.site


def _current_site(request: HttpRequest, sites: dict[str, Site], named: Site | None) -> Site | None:
    if named and named.code in sites and request.session.get("site") != named.code:
        request.session["site"] = named.code
    return sites.get(request.session.get("site", "")) or next(iter(sites.values()), None)


def _administration(request: HttpRequest) -> list[MenuLink]:
    links = []
    for model in map(apps.get_model, _menu.administered):
        about = model._meta
        if admin.site.get_model_admin(model).has_view_or_change_permission(request):
            url = page_url(f"admin:{about.app_label}_{about.model_name}_changelist", None)
            label = capfirst(str(about.verbose_name_plural))
            links.append(MenuLink(url, label, "admin", request.path == url))
    if administers_everything(request.user):
        audit = page_url("search", Site(code=SYSTEM_SITE))
        links.append(MenuLink(audit, _("Logins and rights"), "admin", False))
    return links
