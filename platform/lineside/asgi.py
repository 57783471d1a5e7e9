"""The web application, for any ASGI server."""

import gc
import os
import tempfile
import warnings

from django.conf import settings
from django.core.asgi import get_asgi_application
from django.urls import get_resolver

from journal import wakeup
from journal.private_files import private_folder
from journal.waiting import LOCK_TIMEOUT_S
from lineside.body_limit import limit_bodies

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "lineside.settings")

# Under ASGI each request has a thread of its own, which would otherwise connect afresh.
settings.DATABASES["default"]["OPTIONS"]["pool"] = {
    "min_size": 2,
    "max_size": 20,
    "timeout": 10,
    # Left alone, it would double its pauses for as long as the database is away.
    "reconnect_timeout": 1,
    "reconnect_failed": lambda pool: pool.check(),
}
# The backend checks each connection itself.
settings.DATABASES["default"] |= {"CONN_HEALTH_CHECKS": False, "LOCK_TIMEOUT_S": LOCK_TIMEOUT_S}

# Django keeps an upload in a temporary file, and /tmp may be memory.
tempfile.tempdir = str(private_folder(settings.LINESIDE_HOME / "scratch"))

# WhiteNoise reads static files synchronously, which does no harm at their size.
warnings.filterwarnings("ignore", "StreamingHttpResponse must consume synchronous iterators")

application = limit_bodies(get_asgi_application())
wakeup.enable()

# A full collection would walk all that is loaded, and stop every request for as long. Loading the
# views first puts them out of its reach too.
get_resolver().url_patterns  # noqa: B018
gc.collect()
gc.freeze()
