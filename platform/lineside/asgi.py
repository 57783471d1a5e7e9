"""The web application, for any ASGI server."""

import gc
import os
import warnings

from django.conf import settings
from django.core.asgi import get_asgi_application
from django.urls import get_resolver

from journal import wakeup
from lineside.body_limit import limit_bodies

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "lineside.settings")

# Under ASGI each request has a thread of its own, which would otherwise connect afresh.
settings.DATABASES["default"]["OPTIONS"]["pool"] = {"min_size": 2, "max_size": 20, "timeout": 10}

# WhiteNoise reads static files synchronously, which does no harm at their size.
warnings.filterwarnings("ignore", "StreamingHttpResponse must consume synchronous iterators")

application = limit_bodies(get_asgi_application())
wakeup.enable()

# A full collection would walk all that is loaded, and stop every request for as long. Loading the
# views first puts them out of its reach too.
get_resolver().url_patterns  # noqa: B018
gc.collect()
gc.freeze()
