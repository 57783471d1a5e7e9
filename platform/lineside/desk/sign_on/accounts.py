"""The accounts of those who sign on, and the roles that their groups give them."""

from typing import Any

from django.conf import settings
from django.contrib.auth.models import User
from django.core.exceptions import ValidationError
from django.db import transaction
from django.db.models.signals import post_delete, post_save
from django.dispatch import receiver
from django.utils.translation import gettext as _

from journal.locks import wait_for_lock
from journal.models import Grant
from lineside.desk.audit import note
from lineside.desk.models import GroupRole, ProviderIdentity
from lineside.desk.sign_on.provider import Person, SignOnError


def account_of(person: Person) -> User:
    """The account to log in, made if it is new. Raises SignOnError for one who may not come in."""
    has_role = GroupRole.objects.filter(group__in=person.groups).exists()
    key = {"issuer": settings.LINESIDE_OIDC_ISSUER, "subject": person.subject}
    with wait_for_lock(f"sign-on {person.subject}"), transaction.atomic():
        identity = ProviderIdentity.objects.filter(**key).first()
        if identity is None and has_role:
            identity = _first_identity(person.name)
            identity.issuer, identity.subject = key["issuer"], key["subject"]
        # Also for one who is turned away, whose scripts must lose the roles too.
        if identity:
            _update(identity, person)
    if identity is None or not has_role:
        raise SignOnError(_("None of your groups has a role in Lineside. Ask an administrator."))
    if not identity.user.is_active:
        raise SignOnError(_("Your account is switched off. Ask an administrator."))
    return identity.user


def _first_identity(name: str) -> ProviderIdentity:
    """A name alone never opens an existing account: at many providers people choose their own."""
    namesakes = User.objects.filter(username__iexact=name)
    if handed_over := ProviderIdentity.objects.filter(user__in=namesakes, subject=None).first():
        return handed_over
    if namesakes.exists():
        text = _("An account called %(name)s exists already. Ask an administrator to hand it over.")
        raise SignOnError(text % {"name": name})
    user = User(username=name, is_staff=True)
    user.set_unusable_password()
    try:
        user.clean_fields()
    except ValidationError:
        text = _("“%(name)s” cannot be a user name. Ask an administrator.")
        raise SignOnError(text % {"name": name[:200]}) from None
    user.save()
    return ProviderIdentity(user=user)


def _update(identity: ProviderIdentity, person: Person) -> None:
    identity.groups = person.groups
    identity.save()
    user = identity.user
    user.first_name = person.first_name[:150] or user.first_name
    user.last_name = person.last_name[:150] or user.last_name
    user.email = person.email[:254] or user.email
    user.save(update_fields=["first_name", "last_name", "email"])
    _follow_groups(identity)


def _follow_groups(identity: ProviderIdentity) -> None:
    due = set(GroupRole.objects.filter(group__in=identity.groups).values_list("role", "site"))
    for grant in identity.grants.all():
        if (grant.role, grant.site_id) not in due:
            grant.delete()
    for role, site_id in due:
        grant, is_new = Grant.objects.get_or_create(user=identity.user, role=role, site_id=site_id)
        if is_new:
            identity.grants.add(grant)


@receiver([post_save, post_delete], sender=GroupRole)
def _group_role_changed(instance: GroupRole, signal: Any, **_signal: Any) -> None:
    type = "role.group_given" if signal is post_save else "role.group_taken"
    site = instance.site.code if instance.site else "*"
    note(type, group=instance.group, role=str(instance.role), site=site)
    for identity in ProviderIdentity.objects.filter(groups__contains=[instance.group]):
        _follow_groups(identity)


@transaction.atomic
def hand_over(user: User) -> None:
    """Give an account to whoever next signs on under its name. Its password ends."""
    ProviderIdentity.objects.update_or_create(user=user, defaults={"issuer": None, "subject": None})
    user.set_unusable_password()
    user.save()
    note("account.handed_over", user=user.username)
