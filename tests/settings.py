"""Settings for the test suite: a throwaway home, and one role that may create databases."""

import os
import tempfile

# Never the developer's own installation. The folder is made only when something needs it.
os.environ["LINESIDE_HOME"] = f"{tempfile.gettempdir()}/lineside-test-{os.urandom(6).hex()}"

from lineside.settings import *  # noqa: F403
from lineside.settings import DATABASES as _DATABASES

DATABASES = {"default": _DATABASES["owner"]}
PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]
WHITENOISE_AUTOREFRESH = True
