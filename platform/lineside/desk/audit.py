"""Journals logins, and every change to accounts, roles and sites, however it was made."""

from collections.abc import Callable
from contextvars import ContextVar
from typing import Any

from axes.signals import user_locked_out
from django.contrib.auth.models import User
from django.contrib.auth.signals import user_logged_in, user_logged_out, user_login_failed
from django.db.models.signals import post_delete, post_save, pre_save
from django.dispatch import receiver
from django.http import HttpRequest, HttpResponseBase

from journal.audit import record
from journal.models import Grant
from journal.sites import system_site

GetResponse = Callable[[HttpRequest], HttpResponseBase]

_request: ContextVar[HttpRequest | None] = ContextVar("request", default=None)
_SWITCHES = {
    "is_active": ("account.deactivated", "account.activated"),
    "is_superuser": ("account.demoted", "account.promoted"),
}


def actor_middleware(get_response: GetResponse) -> GetResponse:
    """A model's signals are not told of the request, but the journal must say who it was."""

    def remember_request(request: HttpRequest) -> HttpResponseBase:
        token = _request.set(request)
        try:
            return get_response(request)
        finally:
            _request.reset(token)

    return remember_request


def note(type: str, **data: Any) -> None:
    """In the name of whoever is logged in; in nobody's when it comes from the command line."""
    request = _request.get()
    actor = request.user.get_username() if request else None
    record(system_site(), type, data, actor=actor or None)


def _note_login(type: str, request: HttpRequest | None, name: str | None) -> None:
    address = request.META.get("REMOTE_ADDR") if request else None
    record(system_site(), type, {"address": address}, actor=name)


def _account_named(typed: object) -> str | None:
    """What is no account's name may be a password in the wrong box, so it is never kept."""
    return (
        typed if isinstance(typed, str) and User.objects.filter(username=typed).exists() else None
    )


@receiver(user_logged_in)
def _logged_in(request: HttpRequest, user: User, **_: Any) -> None:
    _note_login("login.succeeded", request, user.username)


@receiver(user_logged_out)
def _logged_out(request: HttpRequest, user: User | None, **_: Any) -> None:
    if user:
        _note_login("login.ended", request, user.username)


@receiver(user_login_failed)
def _login_failed(credentials: dict[str, Any], request: HttpRequest | None, **_: Any) -> None:
    _note_login("login.failed", request, _account_named(credentials.get("username")))


@receiver(user_locked_out)
def _locked_out(request: HttpRequest, username: str | None, **_: Any) -> None:
    # The signal comes again for every attempt during a lock-out, but then without a count.
    if getattr(request, "axes_failures_since_start", None):
        _note_login("login.locked_out", request, _account_named(username))


@receiver(pre_save, sender=User)
def _account_changing(instance: User, update_fields: frozenset[str] | None, **_: Any) -> None:
    # A login saves its time, or the same password under a stronger hash.
    if update_fields and update_fields <= {"last_login", "password"}:
        return
    if before := User.objects.filter(pk=instance.pk).first():
        for field, types in _SWITCHES.items():
            if getattr(instance, field) != getattr(before, field):
                note(types[getattr(instance, field)], user=instance.username)
        if instance.password != before.password:
            note("account.password_changed", user=instance.username)


@receiver(post_save, sender=User)
def _account_saved(instance: User, created: bool, **_: Any) -> None:
    if created:
        note("account.created", user=instance.username)
        if instance.is_superuser:
            note("account.promoted", user=instance.username)


def _terms(grant: Grant) -> dict[str, Any]:
    site = grant.site.code if grant.site else "*"
    return {"user": grant.user.username, "role": str(grant.role), "site": site}


@receiver(pre_save, sender=Grant)
def _grant_changing(instance: Grant, **_: Any) -> None:
    before = Grant.objects.filter(pk=instance.pk).first()
    if before is None or _terms(before) != _terms(instance):
        if before:
            note("role.revoked", **_terms(before))
        note("role.granted", **_terms(instance))


@receiver(post_delete, sender=Grant)
def _grant_deleted(instance: Grant, **_: Any) -> None:
    note("role.revoked", **_terms(instance))
