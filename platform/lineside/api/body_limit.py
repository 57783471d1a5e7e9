"""Refuses a request that is too large before Django, which first stores the whole body, sees it."""

from collections.abc import Awaitable, Callable, Mapping
from typing import Any

import msgspec

MAX_BODY_BYTES = 2 << 20

Message = Mapping[str, Any]
Receive = Callable[[], Awaitable[Message]]
Send = Callable[[Message], Awaitable[None]]
Application = Callable[[Any, Any, Any], Awaitable[None]]


def limit_api_bodies(application: Application) -> Application:
    async def limited(scope: dict[str, Any], receive: Receive, send: Send) -> None:
        if scope["type"] != "http" or not scope["path"].startswith("/api/"):
            return await application(scope, receive, send)
        if int(dict(scope["headers"]).get(b"content-length", 0)) > MAX_BODY_BYTES:
            return await _refuse(send)
        received = 0

        async def counted() -> Message:
            nonlocal received
            message = await receive()
            received += len(message.get("body", b""))
            if received <= MAX_BODY_BYTES:
                return message
            await _refuse(send)
            return {"type": "http.disconnect"}

        return await application(scope, counted, send)

    return limited


async def _refuse(send: Send) -> None:
    detail = f"The body is larger than {MAX_BODY_BYTES:,} bytes: send smaller batches."
    headers = [(b"content-type", b"application/json")]
    await send({"type": "http.response.start", "status": 413, "headers": headers})
    body = msgspec.json.encode({"detail": detail, "item": None, "field": None})
    await send({"type": "http.response.body", "body": body})
