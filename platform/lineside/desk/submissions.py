"""What holds for every form that a page posts: it is done once, in the name that the page showed.

presentation/forms.mjs adds `_page`, an id for each showing of a page, and `_user`.
"""

import json
from datetime import timedelta
from hashlib import sha256
from urllib.parse import urlsplit

from django.contrib import messages
from django.contrib.auth.views import redirect_to_login
from django.http import HttpRequest, HttpResponseBase, HttpResponseRedirect
from django.middleware.csrf import CSRF_TOKEN_LENGTH
from django.urls import reverse
from django.utils.http import url_has_allowed_host_and_scheme
from django.utils.translation import gettext as _

from journal import times
from journal.locks import wait_for_lock
from lineside.desk.audit import GetResponse
from lineside.desk.models import Submission

_FORM_TYPES = ("application/x-www-form-urlencoded", "multipart/form-data")
_TOKEN = "csrfmiddlewaretoken"
_REMEMBERED = timedelta(minutes=10)


def submission_middleware(get_response: GetResponse) -> GetResponse:
    def guard(request: HttpRequest) -> HttpResponseBase:
        is_form = request.method == "POST" and request.content_type in _FORM_TYPES
        if not is_form or not request.path.startswith(reverse("admin:index")):
            return get_response(request)
        if request.POST.get("_user") not in (None, request.user.get_username()):
            return _turn_back(request)
        if not request.user.is_authenticated or not (key := _key(request)):
            return get_response(request)
        # A repeat waits here until the first has been answered.
        with wait_for_lock(f"form {key}"):
            return _answer_again(request, key) or _remember(request, key, get_response(request))

    return guard


def _turn_back(request: HttpRequest) -> HttpResponseBase:
    """Lead back to the form's page, since the address that it posts to may show nothing."""
    parts = urlsplit(request.headers.get("Referer", ""))
    page = f"{parts.path}?{parts.query}".removesuffix("?")
    if not url_has_allowed_host_and_scheme(page, None):
        page = reverse("admin:index")
    if request.user.is_authenticated:
        text = _("Nothing was done, because %(user)s has logged in since the page was opened.")
        messages.error(request, text % {"user": request.user.get_username()})
        return HttpResponseRedirect(page)
    text = _("Your login had ended, so nothing was done. Log in, and press the button again.")
    messages.error(request, text)
    return redirect_to_login(page)


def _key(request: HttpRequest) -> str | None:
    """What two sendings of one form share. Django masks its token afresh for each page."""
    token = request.POST.get(_TOKEN, "")
    page = request.POST.get("_page") or (token if len(token) == CSRF_TOKEN_LENGTH else None)
    if page is None:
        return None
    fields = [pair for pair in request.POST.lists() if pair[0] != _TOKEN]
    files = [(file.name, file.size) for _name, own in request.FILES.lists() for file in own]
    sent = [request.user.pk, page, request.get_full_path(), fields, files]
    return sha256(json.dumps(sent).encode()).hexdigest()


def _answer_again(request: HttpRequest, key: str) -> HttpResponseBase | None:
    first = Submission.objects.filter(key=key, time__gte=times.now() - _REMEMBERED).first()
    if first is None:
        return None
    # The browser dropped the first answer, and its messages with it.
    for level, text in first.messages:
        messages.add_message(request, level, text)
    return HttpResponseRedirect(first.location)


def _remember(request: HttpRequest, key: str, response: HttpResponseBase) -> HttpResponseBase:
    """Keep a redirect, which is how a view says that it has acted, unless it reports an error."""
    if not isinstance(response, HttpResponseRedirect) or response.cookies:
        return response
    said = [(message.level, str(message.message)) for message in messages.get_messages(request)]
    # Reading them has taken them from the queue.
    for level, text in said:
        messages.add_message(request, level, text)
    if not said or any(level < messages.ERROR for level, _text in said):
        now = times.now()
        Submission.objects.filter(time__lt=now - _REMEMBERED).delete()
        Submission.objects.create(key=key, time=now, location=response.url, messages=said)
    return response
