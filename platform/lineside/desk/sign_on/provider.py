"""The exchange with the provider: the authorisation code flow, with PKCE and a nonce."""

import logging
import ssl
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, NamedTuple

from django.conf import settings
from django.http import HttpRequest, HttpResponse
from django.utils.translation import gettext as _

from journal.waiting import give_connection_back

logger = logging.getLogger(__name__)

_TIMEOUT_S = 10


class SignOnError(Exception):
    """Why somebody was not let in, in words for them."""


class Person(NamedTuple):
    """What the provider vouches for. Only `subject` is sure to stay the same."""

    subject: str
    name: str
    first_name: str
    last_name: str
    email: str
    groups: list[str]


def redirect_to_provider(request: HttpRequest, return_url: str) -> HttpResponse:
    with _provider(request) as client:
        response: HttpResponse = client.authorize_redirect(request, return_url)
    return response


def returning_person(request: HttpRequest) -> Person:
    expected = {
        "iss": {"essential": True, "value": settings.LINESIDE_OIDC_ISSUER},
        "aud": {"essential": True, "value": settings.LINESIDE_OIDC_CLIENT_ID},
    }
    with _provider(request) as client:
        token = client.authorize_access_token(request, claims_options=expected)
        claims = token["userinfo"]
        # Some providers keep the ID token small, and tell the rest only when asked.
        if _groups(claims) is None and "userinfo_endpoint" in client.load_server_metadata():
            more = client.userinfo(token=token)
            claims = more | claims if more.get("sub") == claims["sub"] else claims

    def text(name: str) -> str:
        return str(claims.get(name) or "").replace("\0", "")

    return Person(
        subject=text("sub"),
        name=text("preferred_username") or text("email") or text("sub"),
        first_name=text("given_name"),
        last_name=text("family_name"),
        email=text("email"),
        groups=_groups(claims) or [],
    )


def _groups(claims: Mapping[str, Any]) -> list[str] | None:
    name = settings.LINESIDE_OIDC_GROUPS_CLAIM
    found: Any = claims
    for part in [name] if name in claims else name.split("."):
        found = found.get(part) if isinstance(found, Mapping) else None
    if found is None:
        return None
    return [str(each).replace("\0", "") for each in (found if isinstance(found, list) else [found])]


@contextmanager
def _provider(request: HttpRequest) -> Iterator[Any]:
    """A client. It is made anew each time, so it always has the provider's current keys."""
    # These are slow to load, and every command would pay for it.
    from authlib.common.errors import AuthlibBaseError
    from authlib.integrations.django_client import OAuth
    from joserfc.errors import JoseError

    issuer, trusted = settings.LINESIDE_OIDC_ISSUER, ssl.get_default_verify_paths()
    client = OAuth().register(
        "provider",
        client_id=settings.LINESIDE_OIDC_CLIENT_ID,
        client_secret=settings.LINESIDE_OIDC_CLIENT_SECRET or None,
        server_metadata_url=f"{issuer.rstrip('/')}/.well-known/openid-configuration",
        client_kwargs={
            "scope": f"openid {settings.LINESIDE_OIDC_SCOPES}",
            "code_challenge_method": "S256",
            "default_timeout": _TIMEOUT_S,
            # The system's authorities, among which a railway keeps its own.
            "verify": trusted.cafile or trusted.capath or True,
        },
    )
    # A provider that hangs must not keep connections from the senders. Reading the session later
    # would take one again.
    request.session.keys()
    give_connection_back()
    try:
        yield client
    except OSError as error:
        logger.warning("The sign-on provider was not reached: %s", error)
        raise SignOnError(
            _("The sign-on provider does not answer. Try again later, or use a local account.")
        ) from None
    except (AuthlibBaseError, JoseError, KeyError, ValueError, RuntimeError) as error:
        logger.warning("A sign-on was refused: %.300r", error)
        raise SignOnError(
            _(
                "The sign-on was not completed. Try again."
                " If it fails again, the server's log says why."
            )
        ) from None
