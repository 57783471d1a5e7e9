"""Who may use Django's own lists and forms."""

from typing import Any

from django.contrib.auth.backends import BaseBackend

from journal.access import administers_everything


class AdministratorBackend(BaseBackend):
    """Gives an administrator of all sites every one of Django's model permissions."""

    def has_perm(self, user_obj: Any, perm: str, obj: Any = None) -> bool:
        return administers_everything(user_obj)

    def has_module_perms(self, user_obj: Any, app_label: str) -> bool:
        return administers_everything(user_obj)
