"""Issuing and revoking tokens. Both are journalled."""

from typing import Any

from django.contrib.auth.models import User
from django.db import transaction
from django.dispatch import receiver
from django.utils.translation import gettext as _

from journal import times
from lineside.api.models import Token
from lineside.desk.audit import account_switched, note, password_changed, warn


def issue(token: Token) -> str:
    """Save a checked token, and return its secret, which cannot be had again."""
    secret = token.renew_secret()
    with transaction.atomic():
        token.save()
        note("token.created", **_terms(token))
    return secret


def revoke(token: Token) -> None:
    with transaction.atomic():
        if Token.objects.filter(pk=token.pk, revoked_at=None).update(revoked_at=times.now()):
            note("token.revoked", **_terms(token))


@receiver(account_switched)
def _revoke_personal_tokens(user: User, **_signal: Any) -> None:
    if tokens := list(Token.objects.filter(user=user, revoked_at=None)):
        for token in tokens:
            revoke(token)
        text = _("These API tokens of %(user)s are revoked: %(tokens)s.")
        warn(text % {"user": user.username, "tokens": ", ".join(map(str, tokens))})


@receiver(password_changed)
def _name_personal_tokens(user: User, **_signal: Any) -> None:
    if tokens := list(Token.objects.filter(user=user, revoked_at=None)):
        text = _(
            "The new password ends other logins, but these API tokens of %(user)s still work:"
            " %(tokens)s. An administrator can revoke them under API tokens."
        )
        warn(text % {"user": user.username, "tokens": ", ".join(map(str, tokens))})


def _terms(token: Token) -> dict[str, str | bool]:
    terms: dict[str, str | bool] = {
        "token": token.name,
        "site": token.site.code,
        "source": token.source,
        "append_only": token.append_only,
        "may_plan": token.may_plan,
        "user": token.user.username if token.user else "",
    }
    return {name: value for name, value in terms.items() if value}
