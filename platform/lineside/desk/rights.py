"""Who may manage accounts and sites."""

from django.contrib.auth.models import User

from journal.access import Visitor
from journal.models import Grant, Role


def administers_everything(user: Visitor) -> bool:
    """Accounts span sites, so an administrator of only some sites may not manage them."""
    if not isinstance(user, User) or not user.is_active:
        return False
    everywhere = Grant.objects.filter(user=user, role=Role.ADMINISTRATOR, site=None)
    return user.is_superuser or everywhere.exists()
