"""Journals logins. Anybody can make one fail, so only a limited number of failures is kept."""

from datetime import UTC
from typing import Any

from axes.signals import user_locked_out
from django.contrib.auth.models import User
from django.contrib.auth.signals import user_logged_in, user_logged_out, user_login_failed
from django.dispatch import receiver
from django.http import HttpRequest

from history.events import recorded_events
from journal import times
from journal.audit import record
from journal.locks import wait_for_lock
from journal.sites import system_site

# For each account, so that a flood under other names cannot hide an attack on this one.
MOST_FAILURES_A_DAY = 50
_FAILED, _LOCKED_OUT = "login.failed", "login.locked_out"


@receiver(user_logged_in)
def _logged_in(request: HttpRequest, user: User, **_: Any) -> None:
    _note("login.succeeded", request, user.username)


@receiver(user_logged_out)
def _logged_out(request: HttpRequest, user: User | None, **_: Any) -> None:
    if user:
        _note("login.ended", request, user.username)


@receiver(user_login_failed)
def _failed(credentials: dict[str, Any], request: HttpRequest | None, **_: Any) -> None:
    _note_failure(_FAILED, request, credentials.get("username"))


@receiver(user_locked_out)
def _locked_out(request: HttpRequest, username: str | None, **_: Any) -> None:
    _note_failure(_LOCKED_OUT, request, username)


def _note(type: str, request: HttpRequest | None, name: str | None) -> None:
    address = request.META.get("REMOTE_ADDR") if request else None
    record(system_site(), type, {"address": address}, actor=name)


def _note_failure(type: str, request: HttpRequest | None, typed: object) -> None:
    # Both signals come again for every attempt during a lock-out, but then without a count.
    locked_out = getattr(request, "axes_locked_out", False)
    if locked_out and not getattr(request, "axes_failures_since_start", None):
        return
    site, name = system_site(), _account_named(typed)
    today = times.midnight(UTC, times.now().date())
    failures = recorded_events(site).filter(type__in=[_FAILED, _LOCKED_OUT], time__gte=today)
    with wait_for_lock("failed logins"):
        left = MOST_FAILURES_A_DAY - failures.filter(actor=name).count()
        if left > 0:
            _note(type, request, name)
        if left == 1:
            record(site, "login.muted", {}, actor=name)


def _account_named(typed: object) -> str | None:
    """The typed name if an account has it.

    Anything else may be a password in the wrong box, so it is never kept.
    """
    return (
        typed if isinstance(typed, str) and User.objects.filter(username=typed).exists() else None
    )
