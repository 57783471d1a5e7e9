"""Checks the environment variables before Django reads them, so that a mistake gets one line."""

import re
from collections.abc import MutableMapping

import dj_database_url

from journal.errors import InputError

_POSTGRES = (r"postgres(ql)?://.*", "postgresql://USER:PASSWORD@HOST/DATABASE")
# What each must match if it is set, and how to tell a person so.
_FORMS = {
    "DATABASE_URL": _POSTGRES,
    "DATABASE_OWNER_URL": _POSTGRES,
    "REDIS_URL": (r"(rediss?|redis\+socket)://.+", "redis://:PASSWORD@HOST/NUMBER"),
    "LINESIDE_API_RATE": (r"[1-9][0-9]*", "a whole number of requests a second, 1 or more"),
    "LINESIDE_HTTPS": (r"[01]", "1 or 0"),
    "LINESIDE_LOG_LEVEL": (r"DEBUG|INFO|WARNING|ERROR", "DEBUG, INFO, WARNING or ERROR"),
    "LINESIDE_URL": (r"https?://.+", "an address that begins with http:// or https://"),
}


def check_environment(variables: MutableMapping[str, str]) -> None:
    """Refuse malformed variables and remove empty ones.

    No message shows a value, since a URL may hold a password.
    """
    for name, (pattern, form) in _FORMS.items():
        if not variables.get(name):
            variables.pop(name, None)
        elif not re.fullmatch(pattern, variables[name]):
            raise InputError(f"{name} cannot be understood: set it to {form}, or unset it")
    if variables.get("DATABASE_OWNER_URL") and not variables.get("DATABASE_URL"):
        raise InputError("DATABASE_OWNER_URL is set without DATABASE_URL: set both, or neither")
    for name in ("DATABASE_URL", "DATABASE_OWNER_URL"):
        if variables.get(name):
            _check_database_url(name, variables[name])


def _check_database_url(name: str, url: str) -> None:
    try:
        dj_database_url.parse(url)
    except ValueError:
        raise InputError(
            f"{name} is no valid URL: check its port, and percent-encode signs in its password"
        ) from None
