"""Refuses a request that is too large before Django, which first stores the whole body, sees it."""

from collections.abc import Awaitable, Callable, Mapping
from importlib import import_module
from typing import Any

import msgspec
from asgiref.sync import sync_to_async
from django.conf import settings
from django.contrib.auth import SESSION_KEY
from django.db import connection
from django.http import parse_cookie

MAX_BODY_BYTES = 2 << 20
MAX_UPLOAD_BYTES = 1 << 30

Scope = dict[str, Any]
Message = Mapping[str, Any]
Receive = Callable[[], Awaitable[Message]]
Send = Callable[[Message], Awaitable[None]]
Application = Callable[[Any, Any, Any], Awaitable[None]]


def limit_bodies(application: Application) -> Application:
    async def limited(scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await application(scope, receive, send)
        limit = MAX_UPLOAD_BYTES if await _is_upload(scope) else MAX_BODY_BYTES
        if int(_header(scope, b"content-length") or 0) > limit:
            return await _refuse(scope, send, limit)
        received = 0

        async def counted() -> Message:
            nonlocal received
            message = await receive()
            received += len(message.get("body", b""))
            if received <= limit:
                return message
            await _refuse(scope, send, limit)
            return {"type": "http.disconnect"}

        return await application(scope, counted, send)

    return limited


async def _is_upload(scope: Scope) -> bool:
    """Whether it is a form with a file, from somebody who has logged in."""
    if _is_api(scope) or not _header(scope, b"content-type").startswith("multipart/form-data"):
        return False
    key = parse_cookie(_header(scope, b"cookie")).get(settings.SESSION_COOKIE_NAME)
    return bool(key and await sync_to_async(_is_logged_in, thread_sensitive=False)(key))


def _is_logged_in(session_key: str) -> bool:
    try:
        return SESSION_KEY in import_module(settings.SESSION_ENGINE).SessionStore(session_key)
    finally:
        # No request has begun whose end would give it back to the pool.
        connection.close()


async def _refuse(scope: Scope, send: Send, limit: int) -> None:
    problem = f"The body is larger than {limit:,} bytes"
    if _is_api(scope):
        document = {"detail": f"{problem}: send smaller batches.", "item": None, "field": None}
        content_type, body = b"application/json", msgspec.json.encode(document)
    else:
        advice = "use the command line" if limit == MAX_UPLOAD_BYTES else "to send a file, log in"
        content_type, body = b"text/plain", f"{problem}: {advice}.\n".encode()
    headers = [(b"content-type", content_type)]
    await send({"type": "http.response.start", "status": 413, "headers": headers})
    await send({"type": "http.response.body", "body": body})


def _is_api(scope: Scope) -> bool:
    return bool(scope["path"].startswith("/api/"))


def _header(scope: Scope, name: bytes) -> str:
    return next((value.decode("latin-1") for key, value in scope["headers"] if key == name), "")
