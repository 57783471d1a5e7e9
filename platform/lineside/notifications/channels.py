"""Handing one message to a mail server or a webhook."""

import asyncio
import hmac
import smtplib
import ssl
from base64 import b64decode, b64encode
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from functools import cache
from ipaddress import ip_address
from urllib.parse import parse_qsl, unquote, urlsplit

from django.conf import settings
from django.core.mail import EmailMessage
from django.core.mail.message import sanitize_address
from django.core.mail.utils import DNS_NAME

from journal import times
from lineside.notifications.models import SECRET_PREFIX, Delivery
from reports import files
from reports.models import Report

_TIMEOUT_S = 10
_GO_ON, _LOGGED_IN = 334, 235
_SMTP_PORTS = {"smtp": 25, "smtp+starttls": 587, "smtps": 465}
# What OpenSSL says of certificates that only its strict checks refuse.
_STRICT_REFUSALS = ("key usage extension", "key identifier", "not marked critical")


class SendError(Exception):
    """A message was not delivered.

    Its text is shown and journalled, so it never holds a URL, which may carry a secret.
    """

    def __init__(self, text: str, *, is_final: bool = False) -> None:
        super().__init__(text)
        # The receiver has refused it for good, so it is not tried again.
        self.is_final = is_final


def send(delivery: Delivery) -> None:
    if delivery.subscription.is_webhook:
        _post(delivery)
    else:
        _mail(delivery)


def _post(delivery: Delivery) -> None:
    """Post to a webhook, signed as the Standard Webhooks specification lays down."""
    import httpx  # It is slow to load, and every command loads this module.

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
        # The client's own timeouts hold for each read, and an answer may come a byte at a time.
        status = asyncio.run(
            asyncio.wait_for(_status_of(subscription.address, body, headers), _TIMEOUT_S)
        )
    except TimeoutError:
        raise SendError(f"the webhook did not answer within {_TIMEOUT_S} s") from None
    except (httpx.HTTPError, OSError) as error:
        raise SendError(f"the webhook was not reached: {_explained(error)}") from None
    if not httpx.codes.is_success(status):
        raise SendError(f"the webhook answered HTTP {status}")


async def _status_of(url: str, body: bytes, headers: dict[str, str]) -> int:
    import httpx

    # It goes to the address given and nowhere else: no proxy and no redirect. The answer's
    # body is not read, so it cannot hold a worker up.
    async with (
        httpx.AsyncClient(timeout=None, trust_env=False, verify=_trusted()) as client,
        client.stream("POST", url, content=body, headers=headers) as response,
    ):
        return response.status_code


def _explained(error: Exception) -> str:
    text = str(error) or type(error).__name__
    if any(refusal in text.lower() for refusal in _STRICT_REFUSALS):
        return (
            f"{text}. Python 3.13 and later refuse a plain home-made authority: issue it again with"
            " critical basicConstraints, keyUsage=keyCertSign and key identifiers"
        )
    return text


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
        # The same on every attempt, so that a mailbox can drop a repeat.
        headers={"Message-ID": f"<{delivery.id}@lineside>", "Auto-Submitted": "auto-generated"},
    )
    for report in Report.objects.filter(site=delivery.site, position=delivery.report_position or 0):
        mail.attach(files.file_name(report, "pdf"), files.render(report, "pdf"), "application/pdf")
    content = mail.message().as_bytes(linesep="\r\n")  # type: ignore[call-arg]
    sender, recipient = (sanitize_address(each, "utf-8") for each in (mail.from_email, *mail.to))
    try:
        with _mail_server() as server:
            server.sendmail(sender, [recipient], content)
    except OSError as error:
        problem = f"the mail server did not take the message: {_explained(error)}"
        raise SendError(problem, is_final=_is_refused_for_good(error)) from None


def _is_refused_for_good(error: OSError) -> bool:
    """Whether the address or the message is refused. A wrong login can still be mended."""
    if isinstance(error, smtplib.SMTPRecipientsRefused):
        return all(code >= 550 for code, _ in error.recipients.values())
    return isinstance(error, smtplib.SMTPDataError) and error.smtp_code >= 550


@contextmanager
def _mail_server() -> Iterator[smtplib.SMTP]:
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
    user, password, own_name = (
        unquote(url.username or ""),
        unquote(url.password or ""),
        str(DNS_NAME),
    )
    server = (
        smtplib.SMTP_SSL(host, port, own_name, timeout=_TIMEOUT_S, context=_trusted())
        if url.scheme == "smtps"
        else smtplib.SMTP(host, port, own_name, timeout=_TIMEOUT_S)
    )
    with closing(server):
        server.ehlo_or_helo_if_needed()
        if url.scheme == "smtp+starttls" or (url.scheme == "smtp" and server.has_extn("starttls")):
            is_optional = url.scheme == "smtp" and not password
            server.starttls(context=_any_certificate() if is_optional else _trusted())
            server.ehlo()
        if user and password:
            _check_password_is_safe(server, url.query)
            _log_in(server, user, password)
        yield server
        # The message is taken, however the farewell goes.
        with suppress(OSError):
            server.quit()


def _check_password_is_safe(server: smtplib.SMTP, query: str) -> None:
    is_allowed = ("password_in_clear", "1") in parse_qsl(query)
    if not (isinstance(server.sock, ssl.SSLSocket) or is_allowed or _is_on_this_machine(server)):
        raise SendError(
            "the mail server offers no encryption, so the password was not sent: turn STARTTLS on"
            " there, or end LINESIDE_SMTP_URL with ?password_in_clear=1"
        )


def _is_on_this_machine(server: smtplib.SMTP) -> bool:
    return server.sock is not None and ip_address(server.sock.getpeername()[0]).is_loopback


def _any_certificate() -> ssl.SSLContext:
    """For a message that would otherwise go in clear, through a relay with its own certificate."""
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
    return context


def _log_in(server: smtplib.SMTP, user: str, password: str) -> None:
    if (user + password).isascii():
        server.login(user, password)
        return
    # smtplib encodes a login as ASCII, where RFC 4616 asks for UTF-8.
    if "PLAIN" in server.esmtp_features.get("auth", "").upper().split():
        mechanism, answers = "PLAIN", [f"\0{user}\0{password}"]
    else:
        mechanism, answers = "LOGIN", [user, password]
    code, reply = server.docmd("AUTH", mechanism)
    for answer in answers:
        if code == _GO_ON:
            code, reply = server.docmd(b64encode(answer.encode()).decode())
    if code != _LOGGED_IN:
        raise smtplib.SMTPAuthenticationError(code, reply)
