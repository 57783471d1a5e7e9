"""Who is calling, and which sites they may work on."""

from typing import TYPE_CHECKING, Any

from django.contrib.auth.models import AnonymousUser
from rest_framework import exceptions
from rest_framework.authentication import BaseAuthentication
from rest_framework.permissions import BasePermission
from rest_framework.request import Request
from rest_framework.throttling import SimpleRateThrottle

from history.deriving import catch_up_if_quick
from journal.access import Right, Visitor, sites_for, why_refused
from journal.models import Site, SiteQuerySet
from lineside.api.models import Token, digest_of

if TYPE_CHECKING:
    from rest_framework.views import APIView


class BearerAuthentication(BaseAuthentication):
    def authenticate(self, request: Request) -> tuple[Visitor, Token] | None:
        scheme, _, secret = request.headers.get("Authorization", "").strip().partition(" ")
        if scheme.lower() != "bearer":
            return None
        in_use = Token.objects.filter(digest=digest_of(secret.strip()), revoked_at=None)
        token = in_use.select_related("site", "user").first()
        if token is None or (token.user and not token.user.is_active):
            raise exceptions.AuthenticationFailed("This token is unknown or has been revoked.")
        return token.user or AnonymousUser(), token

    def authenticate_header(self, request: Request) -> str:
        return "Bearer"


class IsAuthenticatedCaller(BasePermission):
    def has_permission(self, request: Request, view: "APIView") -> bool:
        if token_of(request) is None and not request.user.is_authenticated:
            raise exceptions.NotAuthenticated("Send the header `Authorization: Bearer TOKEN`.")
        return True


class CallerThrottle(SimpleRateThrottle):
    scope = "caller"

    def get_cache_key(self, request: Request, view: Any) -> str:
        token = token_of(request)
        return f"api-token-{token.pk}" if token else f"api-user-{request.user.pk}"


def token_of(request: Request) -> Token | None:
    return request.auth if isinstance(request.auth, Token) else None


def allowed_sites(request: Request, right: Right = Right.VIEW) -> SiteQuerySet:
    token = token_of(request)
    if token is None:
        return sites_for(request.user, right)
    if token.user:
        return sites_for(token.user, right).filter(pk=token.site_id)
    if token.append_only:
        raise exceptions.PermissionDenied("This token may only send events.")
    if right is not Right.VIEW:
        raise exceptions.PermissionDenied(
            "This is journalled under a person's name, so it needs a person's token."
        )
    return Site.objects.filter(pk=token.site_id)


def allowed_site(request: Request, code: str, right: Right = Right.VIEW) -> Site:
    """The site of this code, if the caller has the right.

    A site that the caller may not see looks the same as one that does not exist.
    """
    site = None if "\0" in code else allowed_sites(request).filter(code=code).first()
    if site is None:
        raise exceptions.NotFound(f"There is no site {code!r:.80} for this caller.")
    if right is not Right.VIEW and not allowed_sites(request, right).filter(pk=site.pk).exists():
        raise exceptions.PermissionDenied(why_refused(site, right))
    return site


def derived_site(request: Request, code: str) -> Site:
    """An allowed site with its derived data caught up, so that it shows what the caller has just
    sent.
    """
    site = allowed_site(request, code)
    catch_up_if_quick(site)
    return site
