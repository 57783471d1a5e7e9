import ssl
from datetime import timedelta
from ipaddress import ip_address

import pytest
from aiosmtpd.smtp import AuthResult
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from journal import times
from lineside.notifications.messages import trial_message
from lineside.notifications.models import Subscription
from lineside.notifications.outbox import attempt


@pytest.fixture
def certificate(tmp_path):
    """A file with a self-signed certificate for loopback, and its key."""
    key, name = ec.generate_private_key(ec.SECP256R1()), x509.Name.from_rfc4514_string("CN=test")
    day, loopback = timedelta(days=1), x509.IPAddress(ip_address("127.0.0.1"))
    signed = (
        x509.CertificateBuilder(name, name, key.public_key(), 1)
        .not_valid_before(times.now() - day)
        .not_valid_after(times.now() + day)
        .add_extension(x509.SubjectAlternativeName([loopback]), critical=False)
        .sign(key, hashes.SHA256())
    )
    pem, path = serialization.Encoding.PEM, tmp_path / "server.pem"
    secret = key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    path.write_bytes(signed.public_bytes(pem) + secret)
    return path


def try_mail():
    return attempt(trial_message(Subscription(address="duty@example.org"), times.now()))


@pytest.mark.parametrize(
    ("scheme", "option"), [("smtp+starttls", "tls_context"), ("smtps", "ssl_context")]
)
def test_a_password_goes_only_to_a_server_that_proves_itself(
    db, mail_server, certificate, settings, monkeypatch, scheme, option
):
    logins = []
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    context.load_cert_chain(certificate)
    mailbox, port = mail_server(
        authenticator=lambda *given: logins.append(tuple(given[-1])) or AuthResult(success=True),
        auth_require_tls=False,
        **{option: context},
    )
    settings.LINESIDE_SMTP_URL = f"{scheme}://me:p%40ss@127.0.0.1:{port}"
    assert "certificate verify failed" in try_mail()
    monkeypatch.setenv("SSL_CERT_FILE", str(certificate))
    assert (try_mail(), len(mailbox), logins) == ("", 1, [(b"me", b"p@ss")])


@pytest.mark.parametrize("url", ["", "smtp://", "no scheme", "smtp://:port"])
def test_without_a_usable_server_the_error_says_what_to_set(db, settings, url):
    settings.LINESIDE_SMTP_URL = url
    assert try_mail().startswith("set LINESIDE_SMTP_URL")
