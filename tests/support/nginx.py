"""The shipped nginx configuration on loopback, with only its addresses and files replaced."""

import shutil
import socket
import ssl
import subprocess
from contextlib import contextmanager
from pathlib import Path

import pytest
import trustme

from tests.support.installation import free_port, wait_for

SHIPPED = Path(__file__).parents[2] / "docker/nginx.conf"
_BUFFERS = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")


@contextmanager
def nginx_before(upstream, folder):
    """Yields its URL, and a client's TLS context that trusts it."""
    if not (program := shutil.which("nginx") or shutil.which("/usr/sbin/nginx")):
        pytest.skip("nginx is not installed")
    authority, port, pem = trustme.CA(), free_port(), folder / "server.pem"
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(pem)
    server = SHIPPED.read_text().replace("listen 443", f"listen 127.0.0.1:{port}")
    server = server.replace("http://127.0.0.1:8000", upstream)
    for name in ("fullchain", "key"):
        server = server.replace(f"/etc/ssl/lineside/{name}.pem", str(pem))
    buffers = "".join(f"{each}_temp_path {folder / each};" for each in _BUFFERS)
    (whole := folder / "nginx.conf").write_text(
        f"daemon off; master_process off; pid {folder / 'pid'}; error_log stderr; events {{}}\n"
        f"http {{ access_log off; {buffers}\n{server}}}"
    )
    trusting = ssl.create_default_context()
    authority.configure_trust(trusting)

    def listens():
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", port)) == 0

    with subprocess.Popen([program, "-e", "stderr", "-c", whole]) as process:
        try:
            wait_for(lambda: process.poll() is not None or listens(), "nginx")
            assert process.poll() is None
            yield f"https://127.0.0.1:{port}", trusting
        finally:
            process.terminate()
