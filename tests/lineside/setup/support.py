"""A small relay log, and short ways to work the set-up pages."""

from django.core.files.uploadedfile import SimpleUploadedFile
from django.urls import reverse

from tests.history.support import contact
from tests.support.events import derive


def url(name):
    return reverse(f"setup:{name}", args=["lipa"])


def trains(count, track="{}_TR"):
    """Trains over C, A and B, ten minutes apart, with signal 5 before A."""
    for minute in range(0, 10 * count, 10):
        for n, name in enumerate("CAB"):
            yield contact(minute + n, track.format(name), "down")
            yield contact(minute + n + 1.2, track.format(name), "up")
        yield contact(minute + 0.5, "5 HR", "up")
        yield contact(minute + 1, "5 HR", "down", ms=300)
    yield contact(0, "door", "up")


def edit(client, name, *lines):
    """Change a row of the wiring page. Each line is an element, a meaning, and up or down."""
    fields = dict(zip(("element", "means", "position"), zip(*lines, strict=True), strict=True))
    return client.post(url("contact"), {"contact": name, "shown": name, **fields})


def record_wiring(client, site, button="record", **fields):
    seen = client.get(url("record_wiring")).context["channels"].fingerprint
    form = {"seen": seen, "holds": "always", "reason": "checked", button: "", **fields}
    response = client.post(url("record_wiring"), form)
    derive(site)
    return response


def upload_layout(client, content, name="new.yaml"):
    content = content.encode() if isinstance(content, str) else content
    return client.post(url("load"), {"file": SimpleUploadedFile(name, content)})


def accept(client, review, **fields):
    """Press the button of a review page, with its matches as they were filled in."""
    rows = review.context["names"]["rows"]
    form = {"candidate": review.context["carried"], "reason": "checked", "record": ""}
    form |= {"logged": [each.name for each, _ in rows], "match": [match for _, match in rows]}
    holds = review.context["form"].initial["holds"]
    return client.post(review.request["PATH_INFO"], form | {"holds": holds} | fields)
