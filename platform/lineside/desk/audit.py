"""Journals every change to accounts, roles and sites, however it was made."""

import logging
from collections.abc import Callable
from contextvars import ContextVar
from typing import Any

from django.contrib import messages
from django.contrib.auth import SESSION_KEY
from django.contrib.auth.models import User
from django.contrib.sessions.models import Session
from django.db.models.signals import post_delete, post_save, pre_save
from django.dispatch import Signal, receiver
from django.http import HttpRequest, HttpResponseBase

from journal import times
from journal.audit import record
from journal.models import Grant
from journal.sites import system_site
from signalbox.models import Workplace

GetResponse = Callable[[HttpRequest], HttpResponseBase]

_request: ContextVar[HttpRequest | None] = ContextVar("request", default=None)
# Each is sent with `user`. An account is switched when it goes off, and when it comes on again.
account_switched = Signal()
password_changed = Signal()
_SWITCHES = {
    "is_active": ("account.deactivated", "account.activated"),
    "is_superuser": ("account.demoted", "account.promoted"),
}


def actor_middleware(get_response: GetResponse) -> GetResponse:
    """Remember the request for `note`, since a model's signals are not given it."""

    def remember_request(request: HttpRequest) -> HttpResponseBase:
        token = _request.set(request)
        try:
            return get_response(request)
        finally:
            _request.reset(token)

    return remember_request


def note(type: str, **data: Any) -> None:
    """Journal a change in the name of whoever is logged in. From the command line, in none."""
    request = _request.get()
    actor = request.user.get_username() if request else None
    record(system_site(), type, data, actor=actor or None)


def warn(text: str) -> None:
    """Tell whoever is changing an account: on their next page, or else in the terminal."""
    if request := _request.get():
        messages.warning(request, text)
    else:
        logging.getLogger(__name__).warning(text)


@receiver(pre_save, sender=User)
def _account_changing(instance: User, update_fields: frozenset[str] | None, **_: Any) -> None:
    # A login saves its time, or the same password under a stronger hash.
    if update_fields and update_fields <= {"last_login", "password"}:
        return
    if before := User.objects.filter(pk=instance.pk).first():
        for field, types in _SWITCHES.items():
            if getattr(instance, field) != getattr(before, field):
                note(types[getattr(instance, field)], user=instance.username)
        if instance.is_active != before.is_active:
            _end_logins(instance)
            account_switched.send(User, user=instance)
        if instance.password != before.password:
            note("account.password_changed", user=instance.username)
            password_changed.send(User, user=instance)


def _end_logins(user: User) -> None:
    """Delete the user's sessions, which Django only ignores while the account is off."""
    for session in Session.objects.filter(expire_date__gt=times.now()).iterator():
        if session.get_decoded().get(SESSION_KEY) == str(user.pk):
            session.delete()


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


def _place(workplace: Workplace) -> dict[str, Any]:
    place = workplace.station or "centre"
    return {"user": workplace.user.username, "workplace": place, "site": workplace.site.code}


@receiver(pre_save, sender=Workplace)
def _workplace_changing(instance: Workplace, **_: Any) -> None:
    if before := Workplace.objects.filter(pk=instance.pk).first():
        note("role.workplace_taken", **_place(before))
    note("role.workplace_given", **_place(instance))


@receiver(post_delete, sender=Workplace)
def _workplace_deleted(instance: Workplace, **_: Any) -> None:
    note("role.workplace_taken", **_place(instance))
