"""Who may do what, on which site. Every view, stream, download and API route asks here."""

from collections.abc import Callable
from enum import Enum
from functools import wraps
from typing import Any, Concatenate

from django.contrib.auth.base_user import AbstractBaseUser
from django.contrib.auth.decorators import login_required
from django.contrib.auth.models import AnonymousUser, User
from django.core.exceptions import PermissionDenied
from django.http import Http404, HttpRequest, HttpResponseBase
from django.views.decorators.cache import never_cache

from journal.models import Grant, Role, Site, SiteQuerySet

Visitor = AbstractBaseUser | AnonymousUser


class Right(Enum):
    VIEW = "view"
    EXPORT = "export"
    ACKNOWLEDGE = "acknowledge"
    MAINTAIN = "maintain"
    OPERATE = "operate"
    ADMINISTER = "administer"


_STAFF_RIGHTS = {Right.VIEW, Right.EXPORT, Right.ACKNOWLEDGE}
RIGHTS = {
    Role.VIEWER: {Right.VIEW},
    Role.MAINTAINER: {*_STAFF_RIGHTS, Right.MAINTAIN},
    Role.SIGNALLER: {*_STAFF_RIGHTS, Right.OPERATE},
    Role.ADMINISTRATOR: set(Right),
}
_RIGHTS_ON_RETIRED_SITES = {Right.VIEW, Right.EXPORT, Right.ADMINISTER}


def sites_for(user: Visitor, right: Right = Right.VIEW) -> SiteQuerySet:
    """The sites on which a user has a right.

    The system site, with its logins, is only for those who administer all sites.
    """
    if not isinstance(user, User) or not user.is_active:
        return Site.objects.none()
    sites = Site.objects.all() if right in _RIGHTS_ON_RETIRED_SITES else Site.objects.in_service()
    if user.is_superuser:
        return sites
    roles = [role for role, rights in RIGHTS.items() if right in rights]
    grants = list(Grant.objects.filter(user=user, role__in=roles))
    if any(grant.role == Role.ADMINISTRATOR and grant.site_id is None for grant in grants):
        return sites
    site_ids = [grant.site_id for grant in grants if grant.site_id is not None]
    railway = sites.railway()
    return railway if len(site_ids) < len(grants) else railway.filter(pk__in=site_ids)


def administers_everything(user: Visitor) -> bool:
    """Whether a user administers all sites. Accounts span sites, so managing them takes this."""
    if not isinstance(user, User) or not user.is_active:
        return False
    # Kept on the request's user object, as the admin site asks many times for each page.
    if "administers_everything" not in vars(user):
        everywhere = Grant.objects.filter(user=user, role=Role.ADMINISTRATOR, site=None)
        vars(user)["administers_everything"] = user.is_superuser or everywhere.exists()
    return bool(vars(user)["administers_everything"])


def rights_anywhere(user: Visitor) -> set[Right]:
    """The rights that a user's roles give on some site. `sites_for` says on which."""
    if not isinstance(user, User) or not user.is_active:
        return set()
    # Kept on the request's user object, as the menu asks for each of its pages.
    if "rights_anywhere" not in vars(user):
        grants = Grant.objects.filter(user=user).values_list("role", "site__retired_at")
        own = [(Role.ADMINISTRATOR, None)] if user.is_superuser else grants
        vars(user)["rights_anywhere"] = {
            right
            for role, retired_at in own
            for right in RIGHTS[Role(role)]
            if not retired_at or right in _RIGHTS_ON_RETIRED_SITES
        }
    return set(vars(user)["rights_anywhere"])


def may(user: Visitor, right: Right, site: Site) -> bool:
    return sites_for(user, right).filter(pk=site.pk).exists()


def require_site(user: Visitor, code: str, right: Right = Right.VIEW) -> Site:
    """The site, if the user has the right there. One that they may not see seems not to exist."""
    site = None if "\0" in code else sites_for(user).filter(code=code).first()
    if site is None:
        raise Http404("No such site")
    if right is not Right.VIEW and not may(user, right, site):
        raise PermissionDenied(why_refused(site, right))
    return site


def why_refused(site: Site, right: Right) -> str:
    if site.retired_at and right not in _RIGHTS_ON_RETIRED_SITES:
        return "This site is retired, so it can only be read."
    return f"Your role does not allow you to {right.value} here."


View = Callable[..., HttpResponseBase]
SiteView = Callable[Concatenate[HttpRequest, Site, ...], HttpResponseBase]


def signed_in(view: View) -> View:
    """Guard a view that spans sites, and so restricts its own queries with `sites_for`."""
    return never_cache(login_required(view))


def site_view(right: Right = Right.VIEW) -> Callable[[SiteView], View]:
    """Guard a view whose URL has `<site>`: it gets the Site, once the right is checked."""

    def decorate(view: SiteView) -> View:
        @wraps(view)
        def checked(request: HttpRequest, site: str, **arguments: Any) -> HttpResponseBase:
            return view(request, require_site(request.user, site, right), **arguments)

        return signed_in(checked)

    return decorate
