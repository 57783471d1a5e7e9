"""Settings for pages, logins and languages."""

import os
from datetime import timedelta

MIDDLEWARE = [
    "django.middleware.security.SecurityMiddleware",
    "lineside.desk.middleware.ContentSecurityPolicyMiddleware",
    "whitenoise.middleware.WhiteNoiseMiddleware",
    "django.contrib.sessions.middleware.SessionMiddleware",
    "django.middleware.locale.LocaleMiddleware",
    "django.middleware.common.CommonMiddleware",
    "django.middleware.csrf.CsrfViewMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
    "django.contrib.messages.middleware.MessageMiddleware",
    "django.middleware.clickjacking.XFrameOptionsMiddleware",
    "axes.middleware.AxesMiddleware",
    "lineside.desk.audit.actor_middleware",
    "lineside.desk.submissions.submission_middleware",
]
TEMPLATES = [
    {
        "BACKEND": "django.template.backends.django.DjangoTemplates",
        "APP_DIRS": True,
        "OPTIONS": {
            "context_processors": [
                "django.template.context_processors.request",
                "django.contrib.auth.context_processors.auth",
                "django.contrib.messages.context_processors.messages",
                "lineside.desk.sign_on.views.login_context",
            ],
        },
    },
]

LOGIN_URL = LOGOUT_REDIRECT_URL = "admin:login"
LOGIN_REDIRECT_URL = "admin:index"
AUTHENTICATION_BACKENDS = [
    "axes.backends.AxesStandaloneBackend",
    "django.contrib.auth.backends.ModelBackend",
    "lineside.desk.rights.AdministratorBackend",
]
AUTH_PASSWORD_VALIDATORS = [
    {"NAME": f"django.contrib.auth.password_validation.{check}Validator"}
    for check in ("UserAttributeSimilarity", "MinimumLength", "CommonPassword", "NumericPassword")
]

# By name and address together: a stranger cannot lock a signaller out from elsewhere, and one
# person's slips do not lock everybody out of a shared station computer.
AXES_LOCKOUT_PARAMETERS = [["username", "ip_address"]]
AXES_FAILURE_LIMIT = 5
AXES_COOLOFF_TIME = timedelta(minutes=15)
AXES_RESET_COOL_OFF_ON_FAILURE_DURING_LOCKOUT = False
AXES_RESET_ON_SUCCESS = True
AXES_LOCKOUT_TEMPLATE = "desk/locked_out.html"
# The journal is the record of logins, and the list of accounts lifts a lock-out.
AXES_DISABLE_ACCESS_LOG = True
AXES_ENABLE_ADMIN = AXES_VERBOSE = False

LANGUAGE_CODE = "en"
# Each in its own words, so that a reader finds it whatever the page's language is.
LANGUAGES = [
    ("en", "English"),
    ("sr-latn", "Srpski"),
    ("sr", "Српски"),
    ("hr", "Hrvatski"),
]

# Single sign-on: docs/administrators/sign-on.md.
LINESIDE_OIDC_ISSUER = os.environ.get("LINESIDE_OIDC_ISSUER", "")
LINESIDE_OIDC_CLIENT_ID = os.environ.get("LINESIDE_OIDC_CLIENT_ID", "")
LINESIDE_OIDC_CLIENT_SECRET = os.environ.get("LINESIDE_OIDC_CLIENT_SECRET", "")
LINESIDE_OIDC_SCOPES = os.environ.get("LINESIDE_OIDC_SCOPES") or "profile email"
LINESIDE_OIDC_GROUPS_CLAIM = os.environ.get("LINESIDE_OIDC_GROUPS_CLAIM") or "groups"
