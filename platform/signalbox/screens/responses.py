"""What the replay's and the panel's views share."""

import msgspec
from django.http import HttpResponse
from django.urls import reverse

from journal.models import Site
from presentation.links import event_url, page_url


def json_response(message: object, status: int = 200) -> HttpResponse:
    body = msgspec.json.encode(message)
    return HttpResponse(body, content_type="application/json", status=status)


def link_patterns(site: Site) -> dict[str, str]:
    """Addresses in which a script puts a position or a name in place of the `*`."""

    def by_position(address: str) -> str:
        return "*".join(address.rsplit("0", 1))

    return {
        "event": by_position(event_url(site, 0)),
        "diagram": by_position(reverse("signalbox:diagram", args=[site.code, 0])),
        "element": page_url("element", site) + "?name=*",
    }
