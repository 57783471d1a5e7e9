"""Settings for the test suite: a throwaway home, and one role that may create databases."""

import os
import tempfile

# Never the developer's own installation: not its home, seals, mail server or owner's role.
_FOR_TESTS = {"LINESIDE_CHROMIUM", "LINESIDE_OUTSIDE_DATA"}
for _name in set(os.environ) - _FOR_TESTS:
    if _name.startswith("LINESIDE_") or _name == "DATABASE_OWNER_URL":
        del os.environ[_name]
# The folder is made only when something needs it.
THROWAWAY_HOME = f"{tempfile.gettempdir()}/lineside-test-{os.urandom(6).hex()}"
os.environ["LINESIDE_HOME"] = THROWAWAY_HOME

from lineside.settings import *  # noqa: E402, F403
from lineside.settings import DATABASES as _DATABASES  # noqa: E402

DATABASES = {"default": _DATABASES["owner"]}
PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]
WHITENOISE_AUTOREFRESH = True
