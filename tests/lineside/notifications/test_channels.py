import socket
import ssl
import threading
import time
from contextlib import suppress
from datetime import timedelta
from ipaddress import ip_address
from types import SimpleNamespace
from urllib.parse import quote

import pytest
from aiosmtpd.smtp import AuthResult
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from journal import times
from lineside.notifications import channels
from lineside.notifications.messages import trial_message
from lineside.notifications.models import Subscription
from lineside.notifications.outbox import attempt


@pytest.fixture
def tls(tmp_path, monkeypatch):
    """A server's context, certified for loopback by a plain home-made authority."""
    day, pem = timedelta(days=1), serialization.Encoding.PEM
    root_key, key = (ec.generate_private_key(ec.SECP256R1()) for _ in range(2))
    root, own = (x509.Name.from_rfc4514_string(f"CN={name}") for name in ("root", "server"))

    def issue(name, public_key, extension):
        builder = x509.CertificateBuilder(root, name, public_key, x509.random_serial_number())
        builder = builder.not_valid_before(times.now() - day).not_valid_after(times.now() + day)
        signed = builder.add_extension(extension, critical=False).sign(root_key, hashes.SHA256())
        return signed.public_bytes(pem)

    authority, server = tmp_path / "root.pem", tmp_path / "server.pem"
    authority.write_bytes(issue(root, root_key.public_key(), x509.BasicConstraints(True, None)))
    loopback = x509.SubjectAlternativeName([x509.IPAddress(ip_address("127.0.0.1"))])
    secret = key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    server.write_bytes(issue(own, key.public_key(), loopback) + secret)
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    context.load_cert_chain(server)

    def trust(*, strict=False):
        """`strict` is the default from Python 3.13 on."""
        monkeypatch.setenv("SSL_CERT_FILE", str(authority))
        channels._trusted.cache_clear()
        channels._trusted().verify_flags = ssl.VERIFY_X509_STRICT if strict else ssl.VERIFY_DEFAULT

    yield SimpleNamespace(context=context, trust=trust)
    channels._trusted.cache_clear()


def try_webhook(url):
    return attempt(trial_message(Subscription(address=url), times.now()))


def try_mail():
    return attempt(trial_message(Subscription(address="duty@example.org"), times.now()))


@pytest.mark.parametrize(
    ("scheme", "password", "excluded"),
    [("smtp+starttls", "p@ss", ""), ("smtps", "šifra", "PLAIN"), ("smtp", "šifra", "")],
)
def test_a_password_goes_only_to_a_server_that_proves_itself(
    db, mail_server, tls, settings, scheme, password, excluded
):
    logins = []
    mailbox, port = mail_server(
        authenticator=lambda *given: logins.append(tuple(given[-1])) or AuthResult(success=True),
        auth_require_tls=False,
        auth_exclude_mechanism=[excluded],
        **{"ssl_context" if scheme == "smtps" else "tls_context": tls.context},
    )
    settings.LINESIDE_SMTP_URL = f"{scheme}://me:{quote(password)}@127.0.0.1:{port}"
    assert "certificate verify failed" in try_mail()
    tls.trust()
    assert (try_mail(), len(mailbox), logins) == ("", 1, [(b"me", password.encode())])


def test_a_password_leaves_the_machine_in_clear_only_when_the_address_says_so(
    db, mail_server, settings, monkeypatch
):
    logins = []
    mailbox, port = mail_server(
        authenticator=lambda *given: logins.append(given[-1]) or AuthResult(success=True),
        auth_require_tls=False,
    )
    settings.LINESIDE_SMTP_URL = f"smtp://me:secret@127.0.0.1:{port}"
    assert (try_mail(), len(logins)) == ("", 1)
    monkeypatch.setattr(channels, "_is_on_this_machine", lambda server: False)
    assert "the password was not sent" in try_mail()
    assert (len(logins), len(mailbox)) == (1, 1)
    settings.LINESIDE_SMTP_URL += "?password_in_clear=1"
    assert (try_mail(), len(logins), len(mailbox)) == ("", 2, 2)


def test_a_relay_with_its_own_certificate_gets_mail_encrypted(db, mail_server, tls, settings):
    mailbox, port = mail_server(tls_context=tls.context, require_starttls=True)
    settings.LINESIDE_SMTP_URL = f"smtp://127.0.0.1:{port}"
    assert (try_mail(), len(mailbox)) == ("", 1)


def test_a_webhook_must_prove_itself_and_a_strict_refusal_is_explained(db, webhook, tls):
    webhook.socket = tls.context.wrap_socket(webhook.socket, server_side=True)
    url = webhook.url.replace("http:", "https:")
    assert "certificate verify failed" in try_webhook(url)
    tls.trust(strict=True)
    assert "Python 3.13" in try_webhook(url)
    tls.trust()
    assert (try_webhook(url), len(webhook.requests)) == ("", 1)


def test_an_answer_that_trickles_runs_out_of_time(db, monkeypatch):
    def trickle(server):
        with server.accept()[0] as client, suppress(OSError):
            for byte in b"HTTP/1.1 204 No Content\r\n\r\n":
                client.sendall(bytes([byte]))
                time.sleep(0.1)

    monkeypatch.setattr(channels, "_TIMEOUT_S", 0.5)
    with socket.create_server(("127.0.0.1", 0)) as server:
        threading.Thread(target=trickle, args=[server], daemon=True).start()
        assert "did not answer" in try_webhook(f"http://127.0.0.1:{server.getsockname()[1]}/")


@pytest.mark.parametrize("url", ["", "smtp://", "no scheme", "smtp://:port"])
def test_without_a_usable_server_the_error_says_what_to_set(db, settings, url):
    settings.LINESIDE_SMTP_URL = url
    assert try_mail().startswith("set LINESIDE_SMTP_URL")
