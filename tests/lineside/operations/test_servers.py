import socket
import ssl
import threading
from contextlib import closing, suppress
from urllib.parse import quote

import pytest
import trustme
from django.db import connection, connections
from kombu import Connection
from kombu.exceptions import OperationalError

from lineside.operations.servers import broker_settings, bucket_settings, database_settings
from tests.support.installation import free_port


def test_of_several_database_hosts_the_one_that_answers_is_used(db):
    own = connection.settings_dict
    login = f"{own['USER']}:{quote(own['PASSWORD'], safe='')}"
    hosts = f"127.0.0.1:{free_port()},{quote(own['HOST'], safe='')}:{own['PORT'] or 5432}"
    other = connections.create_connection("default")
    other.settings_dict = own | database_settings(f"postgresql://{login}@{hosts}/{own['NAME']}")
    with closing(other), other.cursor() as cursor:
        cursor.execute("SELECT current_database()")
        assert cursor.fetchone() == (own["NAME"],)


def test_an_address_keeps_its_own_options_and_its_odd_password():
    read = database_settings("postgres://ana:a,b@c@[::1]:6432,db/lineside?connect_timeout=9")
    assert (read["PASSWORD"], read["HOST"], read["PORT"]) == ("a,b@c", "::1,db", "6432,5432")
    assert read["OPTIONS"]["connect_timeout"] == 9
    assert read["OPTIONS"]["target_session_attrs"] == "read-write"


def test_sentinels_and_buckets_are_read():
    url, options = broker_settings("redis+sentinel://:p%40ss@a,b:7000/main/2")
    assert url == "sentinel://:p%40ss@a:26379/2;sentinel://:p%40ss@b:7000/2"
    assert (options["master_name"], options["sentinel_kwargs"]["password"]) == ("main", "p@ss")
    bucket = bucket_settings("https://key:se%2Fcret@store:8333/records/north?region=rs-1")
    assert list(bucket.values()) == [
        *("https://store:8333", "key", "se/cret"),
        *("rs-1", "records", "north"),
    ]


@pytest.mark.parametrize(
    ("name", "is_trusted", "refusal"),
    [("127.0.0.1", False, "verify failed"), ("other", True, "mismatch"), ("127.0.0.1", True, None)],
)
def test_redis_over_tls_checks_the_certificate(tmp_path, name, is_trusted, refusal):
    authority, heard = trustme.CA(), []
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    authority.issue_cert(name).configure_cert(context)

    def hear_once():
        with suppress(OSError), context.wrap_socket(listener.accept()[0], True) as peer:
            heard.append(peer.recv(1000))
        listener.close()

    with socket.create_server(("127.0.0.1", 0)) as listener:
        listener.settimeout(30)
        query = f"?ssl_ca_certs={tmp_path}/ca.pem" if is_trusted else ""
        url, options = broker_settings(
            f"rediss://:secret@127.0.0.1:{listener.getsockname()[1]}/0{query}"
        )
        server = threading.Thread(target=hear_once)
        server.start()
        with (
            Connection(url, transport_options=options) as broker,
            pytest.raises(OperationalError, match=refusal),
        ):
            broker.ensure_connection(max_retries=0)
        server.join()
    assert (b"secret" in b"".join(heard)) == (refusal is None)
