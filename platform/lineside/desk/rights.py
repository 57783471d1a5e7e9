"""Who may use Django's own lists and forms."""

from typing import Any

from django.contrib.auth.backends import BaseBackend
from django.contrib.auth.models import User

from journal.access import Visitor
from journal.models import Grant, Role


def administers_everything(user: Visitor) -> bool:
    """Accounts span sites, so an administrator of only some sites may not manage them."""
    if not isinstance(user, User) or not user.is_active:
        return False
    # Kept on the request's user object, as the admin site asks many times for each page.
    if "administers_everything" not in vars(user):
        everywhere = Grant.objects.filter(user=user, role=Role.ADMINISTRATOR, site=None)
        vars(user)["administers_everything"] = user.is_superuser or everywhere.exists()
    return bool(vars(user)["administers_everything"])


class AdministratorBackend(BaseBackend):
    """Gives an administrator of all sites every one of Django's model permissions."""

    def has_perm(self, user_obj: Any, perm: str, obj: Any = None) -> bool:
        return administers_everything(user_obj)

    def has_module_perms(self, user_obj: Any, app_label: str) -> bool:
        return administers_everything(user_obj)
