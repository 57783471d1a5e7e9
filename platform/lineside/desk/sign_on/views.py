"""The two ends of a sign-on: off to the provider, and back from it."""

from datetime import timedelta

from django.conf import settings
from django.contrib import auth, messages
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import reverse
from django.utils.http import url_has_allowed_host_and_scheme
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_GET

from lineside.desk.sign_on import provider
from lineside.desk.sign_on.accounts import account_of
from lineside.desk.sign_on.provider import SignOnError

# The provider is asked only at a sign-on, so this is how long its word is taken for true.
_LOGIN_LASTS = timedelta(hours=24)
_NEXT = "after_sign_on"


def login_context(request: HttpRequest) -> dict[str, bool]:
    return {"has_sign_on": bool(settings.LINESIDE_OIDC_ISSUER)}


@never_cache
@require_GET
def start(request: HttpRequest) -> HttpResponse:
    _require_provider()
    wanted = request.GET.get("next", "")
    is_here = wanted.startswith("/") and url_has_allowed_host_and_scheme(wanted, None)
    request.session[_NEXT] = wanted if is_here else reverse("admin:index")
    try:
        return_url = request.build_absolute_uri(reverse("desk:sign_on_return"))
        return provider.redirect_to_provider(request, return_url)
    except SignOnError as error:
        return _back_to_login(request, error)


@never_cache
@require_GET
def finish(request: HttpRequest) -> HttpResponse:
    _require_provider()
    try:
        user = account_of(provider.returning_person(request))
    except SignOnError as error:
        return _back_to_login(request, error)
    wanted = request.session.pop(_NEXT, reverse("admin:index"))
    auth.login(request, user, "django.contrib.auth.backends.ModelBackend")
    request.session.set_expiry(_LOGIN_LASTS)
    return redirect(wanted)


def _require_provider() -> None:
    if not settings.LINESIDE_OIDC_ISSUER:
        raise Http404


def _back_to_login(request: HttpRequest, error: SignOnError) -> HttpResponse:
    messages.error(request, str(error))
    wanted = request.session.pop(_NEXT, reverse("admin:index"))
    return redirect(reverse("admin:login", query={"next": wanted}))
