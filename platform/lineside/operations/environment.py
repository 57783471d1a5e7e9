"""Checks the environment variables before Django reads them, so that a mistake gets one line."""

import re
from collections.abc import Callable, MutableMapping
from importlib.util import find_spec

import pyrage

from journal.errors import InputError
from lineside.operations.servers import broker_settings, bucket_settings, database_settings

_POSTGRES = (r"postgres(ql)?://.*", "postgresql://USER:PASSWORD@HOST/DATABASE")
# What each must match if it is set, and how to tell a person so.
_FORMS = {
    "DATABASE_URL": _POSTGRES,
    "DATABASE_OWNER_URL": _POSTGRES,
    "REDIS_URL": (
        r"(rediss?|redis\+socket|redis\+sentinel)://.+",
        "redis://:PASSWORD@HOST/NUMBER or redis+sentinel://:PASSWORD@HOST,HOST/MASTER",
    ),
    "LINESIDE_S3_URL": (r"https?://.+", "https://KEY:SECRET@HOST/BUCKET"),
    "LINESIDE_API_RATE": (r"[1-9][0-9]*", "a whole number of requests a second, 1 or more"),
    "LINESIDE_BACKUP_TO": (r"/.*|store|off", "a folder's full path, store or off"),
    "LINESIDE_BACKUP_KEYS": (r"age1\w+([, ]+age1\w+)*", "public keys, which begin with age1"),
    "LINESIDE_BACKUP_HOUR": (r"[01]?[0-9]|2[0-3]", "an hour from 0 to 23"),
    "LINESIDE_BACKUP_DAYS": (r"[1-9][0-9]*", "a whole number, 1 or more"),
    "LINESIDE_BACKUP_MONTHS": (r"[0-9]+", "a whole number"),
    "LINESIDE_OIDC_ISSUER": (
        r"https://.+|http://(localhost|127\.0\.0\.1)(:[0-9]+)?(/.*)?",
        "an address that begins with https://",
    ),
    "LINESIDE_ARCHIVE_AFTER_DAYS": (r"[1-9][0-9]{0,4}", "a whole number of days, 1 or more"),
    "LINESIDE_ARCHIVE_FOLDER": (r"/.*", "a folder's whole path, which begins with /"),
    "LINESIDE_HTTPS": (r"[01]", "1 or 0"),
    "LINESIDE_LOG_LEVEL": (r"DEBUG|INFO|WARNING|ERROR", "DEBUG, INFO, WARNING or ERROR"),
    "LINESIDE_URL": (r"https?://.+", "an address that begins with http:// or https://"),
}
_READERS: dict[str, Callable[[str], object]] = {
    "DATABASE_URL": database_settings,
    "DATABASE_OWNER_URL": database_settings,
    "REDIS_URL": broker_settings,
    "LINESIDE_S3_URL": bucket_settings,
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
    for name, read in _READERS.items():
        try:
            if name in variables:
                read(variables[name])
        except ValueError:
            raise InputError(
                f"{name} is no valid URL: check its port, and percent-encode signs in its password."
                f" Its form is {_FORMS[name][1]}"
            ) from None
    if "LINESIDE_OIDC_ISSUER" in variables and not variables.get("LINESIDE_OIDC_CLIENT_ID"):
        raise InputError("LINESIDE_OIDC_ISSUER needs LINESIDE_OIDC_CLIENT_ID")
    _check_backup_keys(variables)
    if "LINESIDE_S3_URL" in variables:
        _check_file_store(variables)


def _check_backup_keys(variables: MutableMapping[str, str]) -> None:
    keys = variables.get("LINESIDE_BACKUP_KEYS", "").replace(",", " ").split()
    if variables.get("LINESIDE_BACKUP_TO", "off") != "off" and not keys:
        raise InputError(
            "LINESIDE_BACKUP_TO needs LINESIDE_BACKUP_KEYS: unset it, and make a key with"
            " `lineside backup --new-key FILE`"
        )
    try:
        for key in keys:
            pyrage.x25519.Recipient.from_str(key)
    except pyrage.RecipientError:
        raise InputError("LINESIDE_BACKUP_KEYS holds a mistyped key: copy it again") from None


def _check_file_store(variables: MutableMapping[str, str]) -> None:
    if not variables.get("LINESIDE_SECRET_KEY"):
        raise InputError(
            "LINESIDE_S3_URL needs LINESIDE_SECRET_KEY, the same on every machine:"
            " it encrypts the signing key in the bucket"
        )
    if find_spec("storages") is None:
        raise InputError("LINESIDE_S3_URL needs more packages: install requirements/s3.txt")
