"""The certificates and password with which a collector and a server know each other."""

import socket
from pathlib import Path
from typing import NamedTuple
from urllib.parse import quote

from asyncua.crypto import cert_gen
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric.rsa import RSAPrivateKey
from cryptography.x509.oid import ExtendedKeyUsageOID

from journal.errors import InputError
from journal.private_files import read_or_create
from loggers.opcua.config import OpcUaConfig

_DER = serialization.Encoding.DER
_VALID_DAYS = 20 * 365


class Credentials(NamedTuple):
    """Certificates and the key are in DER."""

    certificate: bytes
    certificate_path: Path
    private_key: bytes
    application_uri: str
    # None until the file is there.
    server_certificate: bytes | None
    server_certificate_path: Path
    password: str


def load_credentials(config: OpcUaConfig, config_path: Path, folder: Path) -> Credentials | None:
    """None without security. A certificate that the file does not name is made, in `folder`."""
    endpoint, beside = config.opcua, config_path.parent
    if endpoint.security == "none":
        return None
    if endpoint.certificate:
        own_path, key_path = beside / endpoint.certificate, beside / endpoint.private_key
    else:
        own_path, key_path = _make_certificate(config, folder)
    own, key = _certificate(own_path), _private_key(key_path)
    if own.public_key() != key.public_key():
        raise InputError(f"{key_path} is not the key of the certificate {own_path}")
    server_path = beside / endpoint.server_certificate
    password = _read(beside / endpoint.password_file) if endpoint.user else b""
    return Credentials(
        certificate=own.public_bytes(_DER),
        certificate_path=own_path,
        private_key=key.private_bytes(
            _DER, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
        ),
        application_uri=_application_uri(own, own_path),
        server_certificate=(
            _certificate(server_path).public_bytes(_DER) if server_path.exists() else None
        ),
        server_certificate_path=server_path,
        password=password.decode("utf-8-sig", errors="replace").rstrip("\r\n"),
    )


def first_certificate(chain: bytes) -> bytes:
    """A server may send its issuers after its own. Bytes 2 and 3 of each hold its length."""
    return chain[: 4 + int.from_bytes(chain[2:4])]


def thumbprint(certificate: bytes) -> str:
    """The SHA-1 by which OPC UA tools show a certificate."""
    return x509.load_der_x509_certificate(certificate).fingerprint(hashes.SHA1()).hex().upper()


def _make_certificate(config: OpcUaConfig, folder: Path) -> tuple[Path, Path]:
    path, key_path = folder / "certificate.der", folder / "private-key.pem"
    read_or_create(
        key_path, lambda: cert_gen.dump_private_key_as_pem(cert_gen.generate_private_key())
    )

    def generate() -> bytes:
        uri = f"urn:lineside:{quote(config.site, safe='')}:{quote(config.source, safe='')}"
        return cert_gen.generate_self_signed_app_certificate(
            _private_key(key_path),
            "Lineside collector",
            {},
            [x509.UniformResourceIdentifier(uri), x509.DNSName(socket.gethostname())],
            [ExtendedKeyUsageOID.CLIENT_AUTH],
            days=_VALID_DAYS,
        ).public_bytes(_DER)

    read_or_create(path, generate)
    return path, key_path


def _read(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None


def _certificate(path: Path) -> x509.Certificate:
    content = _read(path)
    try:
        if b"-----BEGIN" in content:
            return x509.load_pem_x509_certificate(content)
        return x509.load_der_x509_certificate(first_certificate(content))
    except ValueError:
        raise InputError(f"{path} is not a certificate in DER or PEM") from None


def _private_key(path: Path) -> RSAPrivateKey:
    content = _read(path)
    try:
        if b"-----BEGIN" in content:
            key = serialization.load_pem_private_key(content, None)
        else:
            key = serialization.load_der_private_key(content, None)
    except (ValueError, TypeError):
        raise InputError(f"{path} is not a key in DER or PEM without a passphrase") from None
    if not isinstance(key, RSAPrivateKey):
        raise InputError(f"{path} is not an RSA key")
    return key


def _application_uri(certificate: x509.Certificate, path: Path) -> str:
    for extension in certificate.extensions:
        if isinstance(extension.value, x509.SubjectAlternativeName):
            for uri in extension.value.get_values_for_type(x509.UniformResourceIdentifier):
                return uri
    raise InputError(f"{path} has no URI among its alternative names, which OPC UA requires")
