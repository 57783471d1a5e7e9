"""Django settings. Administrators set environment variables: docs/administrators/operations.md."""

import os
import secrets
from pathlib import Path
from typing import Any

import django_stubs_ext
from django.utils.functional import lazy

from journal.private_files import read_or_create
from lineside.api.settings import *  # noqa: F403
from lineside.desk.settings import *  # noqa: F403
from lineside.notifications.settings import *  # noqa: F403
from lineside.operations.backup.settings import *  # noqa: F403
from lineside.operations.home import find_home, socket_home
from lineside.operations.servers import broker_settings, bucket_settings, database_settings
from lineside.operations.zones import use_newer_zone_data

django_stubs_ext.monkeypatch()
use_newer_zone_data()


def _listed(name: str, separator: str = ",") -> list[str]:
    return [item.strip() for item in os.environ.get(name, "").split(separator) if item.strip()]


LINESIDE_HOME = find_home()
LINESIDE_EMBEDDED_POSTGRES = not os.environ.get("DATABASE_URL")
LINESIDE_EMBEDDED_REDIS = not os.environ.get("REDIS_URL")
LINESIDE_SEAL_FOLDER = Path(os.environ.get("LINESIDE_SEAL_FOLDER") or LINESIDE_HOME / "seals")
LINESIDE_ARCHIVE_AFTER_DAYS = int(os.environ.get("LINESIDE_ARCHIVE_AFTER_DAYS") or 0)
LINESIDE_ARCHIVE_FOLDER = os.environ.get("LINESIDE_ARCHIVE_FOLDER", "")
LINESIDE_METRICS_TOKEN = os.environ.get("LINESIDE_METRICS_TOKEN", "")
LINESIDE_DRIVE_ROOTS = [
    Path(root) for root in _listed("LINESIDE_DRIVE_ROOTS", os.pathsep) or ["/media", "/run/media"]
]


def _stored_secret_key() -> str:
    path = LINESIDE_HOME / "keys" / "django-secret"
    return read_or_create(path, lambda: secrets.token_urlsafe(50).encode()).decode()


# Lazy, so that commands which need no installation leave no files behind.
SECRET_KEY = os.environ.get("LINESIDE_SECRET_KEY") or lazy(_stored_secret_key, str)()
DEBUG = False

LINESIDE_ALLOWED_HOSTS = _listed("LINESIDE_ALLOWED_HOSTS")
ALLOWED_HOSTS = ["localhost", "127.0.0.1", "[::1]", *LINESIDE_ALLOWED_HOSTS]
if os.environ.get("LINESIDE_HTTPS") == "1":
    SECURE_PROXY_SSL_HEADER = ("HTTP_X_FORWARDED_PROTO", "https")
    SECURE_SSL_REDIRECT = SESSION_COOKIE_SECURE = CSRF_COOKIE_SECURE = True
    SECURE_REDIRECT_EXEMPT = [r"^healthz$", r"^metrics$"]
    SECURE_HSTS_SECONDS = 365 * 86_400
    SECURE_HSTS_INCLUDE_SUBDOMAINS = SECURE_HSTS_PRELOAD = True


def _database(url_variable: str, embedded_user: str) -> dict[str, Any]:
    if LINESIDE_EMBEDDED_POSTGRES:
        database: dict[str, Any] = {
            "HOST": str(socket_home(LINESIDE_HOME) / "postgres"),
            "PORT": 5432,
            "NAME": "lineside",
            "USER": embedded_user,
        }
    else:
        url = os.environ.get(url_variable) or os.environ["DATABASE_URL"]
        database = database_settings(url)
    database.setdefault("OPTIONS", {}).setdefault("connect_timeout", 10)
    return {**database, "ENGINE": "journal.postgresql", "CONN_HEALTH_CHECKS": True}


# The owner migrates, backs up and restores. All else runs in a role that cannot alter the journal.
DATABASES = {
    "default": _database("DATABASE_URL", "lineside"),
    "owner": _database("DATABASE_OWNER_URL", "lineside_owner"),
}
DEFAULT_AUTO_FIELD = "django.db.models.BigAutoField"

CELERY_BROKER_URL, CELERY_BROKER_TRANSPORT_OPTIONS = broker_settings(
    os.environ.get("REDIS_URL") or f"redis+socket://{socket_home(LINESIDE_HOME)}/valkey/socket"
)

INSTALLED_APPS = [
    # These two come before Django's admin site, whose templates they replace.
    "presentation",
    "lineside.desk",
    "django.contrib.admin",
    "django.contrib.auth",
    "django.contrib.contenttypes",
    "django.contrib.sessions",
    "django.contrib.messages",
    "django.contrib.staticfiles",
    "django.contrib.postgres",
    "axes",
    "rest_framework",
    "drf_spectacular",
    "drf_spectacular_sidecar",
    "journal",
    "history",
    "search",
    "loggers.files",
    "exports",
    "signalbox",
    "signalbox.design",
    "signalbox.editor",
    "signalbox.tables",
    "diagnostics",
    "diagnostics.maintenance",
    "diagnostics.trains",
    "diagnostics.inference",
    "diagnostics.cases",
    "diagnostics.safety",
    "reports",
    "lineside",
    "lineside.api",
    "lineside.manual",
    "lineside.notifications",
    "lineside.setup",
]
ROOT_URLCONF = "lineside.urls"

STORAGES: dict[str, dict[str, Any]] = {
    "default": {"BACKEND": "journal.files.HomeStorage"},
    "staticfiles": {"BACKEND": "django.contrib.staticfiles.storage.StaticFilesStorage"},
}
if _bucket := os.environ.get("LINESIDE_S3_URL"):
    STORAGES["default"] = {
        "BACKEND": "journal.s3.BucketStorage",
        "OPTIONS": bucket_settings(_bucket),
    }
LINESIDE_SHARED_KEYS = bool(_bucket)

# Served straight from the packages, so that there is no collectstatic step.
STATIC_URL = "/static/"
WHITENOISE_USE_FINDERS = True

LOCALE_PATHS = [Path(__file__).with_name("locale")]
USE_TZ = True
TIME_ZONE = "UTC"

LOGGING = {
    "version": 1,
    "disable_existing_loggers": False,
    "formatters": {"plain": {"format": "%(asctime)s %(levelname)s %(name)s: %(message)s"}},
    "handlers": {
        "stderr": {"class": "logging.StreamHandler", "formatter": "plain", "filters": ["outages"]}
    },
    "filters": {"outages": {"()": "lineside.operations.logs.BriefOutages"}},
    "root": {"handlers": ["stderr"], "level": os.environ.get("LINESIDE_LOG_LEVEL", "WARNING")},
    # The pool would warn of each attempt to connect. The requests that fail say it once.
    "loggers": {"django.request": {"level": "ERROR"}, "psycopg.pool": {"level": "ERROR"}},
}
