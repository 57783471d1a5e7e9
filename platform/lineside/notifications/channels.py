"""Handing one message to a mail server or a webhook."""

import hmac
import ssl
from base64 import b64decode, b64encode
from functools import cache
from urllib.parse import unquote, urlsplit

import httpx
from django.conf import settings
from django.core.mail import EmailMessage
from django.core.mail.backends.smtp import EmailBackend

from journal import times
from lineside.notifications.models import SECRET_PREFIX, Delivery
from reports import files
from reports.models import Report

_TIMEOUT_S = 10
_SMTP_PORTS = {"smtp": 25, "smtp+starttls": 587, "smtps": 465}


class SendError(Exception):
    """A message was not delivered.

    Its text is shown and journalled, so it never holds a URL, which may carry a secret.
    """


def send(delivery: Delivery) -> None:
    if delivery.subscription.is_webhook:
        _post(delivery)
    else:
        _mail(delivery)


def _post(delivery: Delivery) -> None:
    """Post to a webhook, signed as the Standard Webhooks specification lays down."""
    subscription, body = delivery.subscription, delivery.payload.encode()
    timestamp = int(times.now().timestamp())
    key = b64decode(subscription.secret.removeprefix(SECRET_PREFIX))
    signature = hmac.digest(key, f"{delivery.id}.{timestamp}.".encode() + body, "sha256")
    headers = {
        "content-type": "application/json",
        "user-agent": "Lineside",
        "webhook-id": str(delivery.id),
        "webhook-timestamp": str(timestamp),
        "webhook-signature": f"v1,{b64encode(signature).decode()}",
    }
    try:
        # It goes to the address given and nowhere else: no proxy and no redirect. The answer's
        # body is not read, so it cannot hold a worker up.
        with (
            httpx.Client(timeout=_TIMEOUT_S, trust_env=False, verify=_trusted()) as client,
            client.stream("POST", subscription.address, content=body, headers=headers) as response,
        ):
            if not response.is_success:
                raise SendError(f"the webhook answered HTTP {response.status_code}")
    except httpx.HTTPError as error:
        raise SendError(f"the webhook was not reached: {error or type(error).__name__}") from None


@cache
def _trusted() -> ssl.SSLContext:
    """The system's certificate authorities, among which a railway keeps its own."""
    return ssl.create_default_context()


def _mail(delivery: Delivery) -> None:
    mail = EmailMessage(
        delivery.subject,
        delivery.text,
        settings.LINESIDE_MAIL_FROM,
        [delivery.subscription.address],
        connection=_mail_server(),
        # The same on every attempt, so that a mailbox can drop a repeat.
        headers={"Message-ID": f"<{delivery.id}@lineside>", "Auto-Submitted": "auto-generated"},
    )
    for report in Report.objects.filter(site=delivery.site, position=delivery.report_position or 0):
        mail.attach(files.file_name(report, "pdf"), files.render(report, "pdf"), "application/pdf")
    try:
        mail.send()
    except OSError as error:
        raise SendError(f"the mail server did not take the message: {error}") from None


def _mail_server() -> EmailBackend:
    try:
        url = urlsplit(settings.LINESIDE_SMTP_URL)
        host, port = url.hostname, url.port or _SMTP_PORTS[url.scheme]
    except (ValueError, KeyError):
        host = None
    if not host or url.scheme not in _SMTP_PORTS:
        raise SendError(
            "set LINESIDE_SMTP_URL to smtp://HOST, smtp+starttls://USER:PASSWORD@HOST"
            " or smtps://USER:PASSWORD@HOST"
        )
    return EmailBackend(
        host=host,
        port=port,
        username=unquote(url.username or ""),
        password=unquote(url.password or ""),
        use_tls=url.scheme == "smtp+starttls",
        use_ssl=url.scheme == "smtps",
        timeout=_TIMEOUT_S,
    )
