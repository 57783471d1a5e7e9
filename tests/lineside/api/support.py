from io import StringIO

from django.core.management import call_command
from django.test import Client


def token(*arguments):
    out = StringIO()
    call_command("token", *arguments, stdout=out)
    return out.getvalue().strip()


class Caller:
    """Calls the API with a new token, made with these options of `lineside token create`."""

    def __init__(self, name, *options, site="lipa"):
        self.secret = token("create", name, "--site", site, *options)
        self.client = Client(enforce_csrf_checks=True, HTTP_AUTHORIZATION=f"Bearer {self.secret}")

    def get(self, route, **query):
        return self.client.get(f"/api/v1/{route}", query)

    def post(self, route, body, **headers):
        return self.client.post(f"/api/v1/{route}", body, "application/json", headers=headers)


def fault(id, time="2026-03-02T08:00:00Z", type="fault.raised", **members):
    data = {"code": "throw_timeout", "severity": "fault"}
    return {"id": id, "time": time, "type": type, "element": "1", "data": data, **members}
