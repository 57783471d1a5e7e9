"""Turns the addresses of outside servers into Django's and Celery's settings.

Each function raises ValueError for an address that it cannot read.
"""

import re
import socket
from typing import Any
from urllib.parse import parse_qsl, unquote, urlencode, urlsplit

import dj_database_url

# A machine that has died closes no connection. These find that out in about ten seconds.
_POSTGRES_KEEPALIVE = {
    "keepalives_idle": 5,
    "keepalives_interval": 1,
    "keepalives_count": 5,
    "tcp_user_timeout": 10_000,
}
_REDIS_KEEPALIVE = {"TCP_KEEPIDLE": 5, "TCP_KEEPINTVL": 1, "TCP_KEEPCNT": 5}
_SENTINEL_PORT = 26379


def database_settings(url: str) -> dict[str, Any]:
    """Of several hosts, as in `a:5432,b:5432`, the one that takes writes is used."""
    start, hosts, rest = _split_hosts(url)
    database: dict[str, Any] = dict(dj_database_url.parse(f"{start}{hosts[0]}{rest}"))
    defaults: dict[str, Any] = dict(_POSTGRES_KEEPALIVE)
    if len(hosts) > 1:
        each = [dj_database_url.parse(f"{start}{host}{rest}") for host in hosts]
        database["HOST"] = ",".join(str(one["HOST"]) for one in each)
        database["PORT"] = ",".join(str(one["PORT"] or 5432) for one in each)
        defaults |= {"target_session_attrs": "read-write", "connect_timeout": 2}
    return database | {"OPTIONS": defaults | database.get("OPTIONS", {})}


def broker_settings(url: str) -> tuple[str, dict[str, Any]]:
    """Celery's broker URL and transport options."""
    keepalive = {getattr(socket, n): v for n, v in _REDIS_KEEPALIVE.items() if hasattr(socket, n)}
    options: dict[str, Any] = {
        "socket_timeout": 10,
        "socket_connect_timeout": 2,
        "socket_keepalive": True,
        "socket_keepalive_options": keepalive,
    }
    scheme = url.partition(":")[0]
    if scheme == "rediss":
        address, _, query = url.partition("?")
        checked = {"ssl_cert_reqs": "required", **dict(parse_qsl(query))}
        is_required = checked["ssl_cert_reqs"].lower().endswith("required")
        checked.setdefault("ssl_check_hostname", str(is_required).lower())
        return f"{address}?{urlencode(checked)}", options
    if scheme != "redis+sentinel":
        return url, options
    start, hosts, rest = _split_hosts(url)
    if not (path := re.fullmatch(r"/([^/?]+)(/[0-9]+)?", rest)):
        raise ValueError("it names no master")
    login = start.partition("://")[2]
    urls = [
        f"sentinel://{login}{host}{'' if urlsplit(f'//{host}').port else f':{_SENTINEL_PORT}'}"
        f"{path[2] or '/0'}"
        for host in hosts
    ]
    password = unquote(login.removesuffix("@").partition(":")[2]) or None
    sentinels = {"password": password, "socket_timeout": 1, "socket_connect_timeout": 1}
    return ";".join(urls), options | {"master_name": unquote(path[1]), "sentinel_kwargs": sentinels}


def bucket_settings(url: str) -> dict[str, Any]:
    """The storage options for `https://KEY:SECRET@HOST/BUCKET/FOLDER?region=REGION`."""
    parts = urlsplit(url)
    bucket, _, folder = unquote(parts.path).strip("/").partition("/")
    if not (parts.username and parts.password and parts.hostname and bucket) or parts.port == 0:
        raise ValueError("it lacks the key, the secret, the host or the bucket")
    return {
        "endpoint_url": f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}",
        "access_key": unquote(parts.username),
        "secret_key": unquote(parts.password),
        "region_name": dict(parse_qsl(parts.query)).get("region", "us-east-1"),
        "bucket_name": bucket,
        "location": folder,
    }


def _split_hosts(url: str) -> tuple[str, list[str], str]:
    """What comes before the hosts, each host with its port, and what follows them."""
    if not (found := re.fullmatch(r"([^:]+://(?:[^/?]*@)?)([^/?]*)(.*)", url)):
        raise ValueError("it is no URL")
    return found[1], found[2].split(","), found[3]
