"""Issuing and revoking tokens. Both are journalled."""

from django.db import transaction

from journal import times
from lineside.api.models import Token
from lineside.desk.audit import note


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
