"""What the replay's and the panel's views share."""

import msgspec
from django.http import HttpResponse
from django.urls import reverse

from journal.models import Site


def json_response(message: object, status: int = 200) -> HttpResponse:
    body = msgspec.json.encode(message)
    return HttpResponse(body, content_type="application/json", status=status)


def link_patterns(site: Site) -> dict[str, str]:
    """Addresses in which a script puts a position or a name in place of the `*`."""

    def by_position(name: str) -> str:
        return "*".join(reverse(name, args=[site.code, 0]).rsplit("0", 1))

    return {
        "event": by_position("desk:event"),
        "diagram": by_position("signalbox:diagram"),
        "element": reverse("desk:element", args=[site.code]) + "?name=*",
    }
