"""A session with an OPC UA server, which outlasts breaks in the link."""

import asyncio
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, TypeVar

from asyncua import ua
from asyncua.client.client import Client
from asyncua.crypto import security_policies
from asyncua.ua.ua_binary import struct_from_binary
from asyncua.ua.uaerrors._base import UaStatusCodeError

from loggers.collecting.observations import EquipmentError
from loggers.opcua.config import Endpoint, split_node
from loggers.opcua.credentials import Credentials, first_certificate, thumbprint

Response = TypeVar("Response")

# How long the server is asked to keep the session and its queues without hearing from it.
KEEP_S = 600

_CERTIFICATE_REFUSED = ("BadCertificate", "BadSecurityChecksFailed")


class Connection:
    """Sends requests to the server, and raises EquipmentError for all that goes wrong.

    asyncua's own reconnection makes a subscription anew unless the server can transfer it, which
    throws away what the server has queued. This takes up the old session instead.
    """

    def __init__(self, endpoint: Endpoint, credentials: Credentials | None) -> None:
        self._endpoint = endpoint
        self._credentials = credentials
        self._client = self._new_client()
        self._has_session = False
        self._renew_at_s = 0.0
        self._namespaces: list[str] = []

    async def open(self) -> bool:
        """Connect, and return whether the former session still stands."""
        with self._plain_errors():
            if self._has_session:
                await self._open_channel()
                self._client.uaclient.session.rebind_authentication_token()
                with suppress(UaStatusCodeError):
                    await self._activate()
                    return True
                await self.close()
            self._client = self._new_client()
            await self._secure()
            await self._open_channel()
            await self._client.create_session()
            try:
                await self._activate()
                self._namespaces = await self._client.get_namespace_array()
            except Exception:
                await self.close()
                raise
            self._has_session = True
            return False

    def drop(self) -> None:
        """Give up the link, and keep the session."""
        self._client.disconnect_socket()

    async def close(self) -> None:
        self._has_session = False
        await self._client.disconnect()

    async def ask(self, request: Any, answer: type[Response], wait_s: float = 0) -> Response:
        """`wait_s` is how long the server may rightly hold its answer back."""
        with self._plain_errors():
            if time.monotonic() > self._renew_at_s:
                await self._client.open_secure_channel(renew=True)
                self._note_channel()
            if (protocol := self._client.uaclient.protocol) is None:
                raise ConnectionError("the connection is closed")
            data = await protocol.send_request(request, self._endpoint.timeout_s + wait_s)
            response: Any = struct_from_binary(answer, data)
            response.ResponseHeader.ServiceResult.check()
            return response  # type: ignore[no-any-return]

    def node_id(self, text: str) -> ua.NodeId:
        """A namespace that the server lacks gives the null id, which it then says is unknown."""
        uri, node = split_node(text)
        if not uri:
            return node
        if uri not in self._namespaces:
            return ua.NodeId()
        return ua.NodeId(node.Identifier, ua.Int16(self._namespaces.index(uri)))

    async def offered_certificate(self) -> bytes:
        """The certificate that the server shows. Nothing vouches for it."""
        with self._plain_errors():
            endpoints = await self._new_client().connect_and_get_server_endpoints()
        for each in endpoints:
            is_encrypted = each.SecurityMode == ua.MessageSecurityMode.SignAndEncrypt
            if is_encrypted and each.SecurityPolicyUri == self._policy.URI:
                return first_certificate(each.ServerCertificate or b"")
        names = {str(each.SecurityPolicyUri).rpartition("#")[2] for each in endpoints}
        offered = ", ".join(sorted(name.replace("_", "") for name in names))
        raise EquipmentError(
            f"it does not encrypt with {self._endpoint.security}; it offers {offered}"
        )

    @property
    def _policy(self) -> Any:
        return getattr(security_policies, f"SecurityPolicy{self._endpoint.security}")

    def _new_client(self) -> Client:
        client = Client(self._endpoint.url, timeout=self._endpoint.timeout_s)
        client.name = client.description = "Lineside collector"
        client.session_timeout = KEEP_S * 1000
        return client

    async def _secure(self) -> None:
        if (credentials := self._credentials) is None:
            return
        # The channel would fail anyway, but without saying why.
        if (offered := await self.offered_certificate()) != credentials.server_certificate:
            raise EquipmentError(
                f"its certificate, {thumbprint(offered)},"
                f" is not the one in {credentials.server_certificate_path}"
            )
        self._client.application_uri = credentials.application_uri
        await self._client.set_security(
            self._policy,
            credentials.certificate,
            credentials.private_key,
            server_certificate=credentials.server_certificate,
        )

    async def _open_channel(self) -> None:
        await self._client.connect_sessionless()
        self._note_channel()

    def _note_channel(self) -> None:
        self._renew_at_s = time.monotonic() + 0.75 * self._client.secure_channel_timeout / 1000

    async def _activate(self) -> None:
        password = self._credentials.password if self._credentials else None
        await self._client.activate_session(self._endpoint.user or None, password)

    @contextmanager
    def _plain_errors(self) -> Iterator[None]:
        try:
            yield
        except EquipmentError:
            raise
        except UaStatusCodeError as error:
            raise RefusalError(self._refusal(ua.StatusCode(ua.UInt32(error.code)))) from None
        except TimeoutError:
            raise EquipmentError("it did not answer in time") from None
        except asyncio.CancelledError:
            # asyncua cancels what waits for an answer when the link closes.
            if (task := asyncio.current_task()) and task.cancelling():
                raise
            raise EquipmentError("it closed the connection") from None
        except Exception as error:
            # A garbled answer or a bad signature comes as one of many kinds of exception.
            raise EquipmentError(str(error) or type(error).__name__) from None

    def _refusal(self, status: ua.StatusCode) -> str:
        text = f"it answered {status.name}"
        if self._credentials and status.name.startswith(_CERTIFICATE_REFUSED):
            return f"{text}: have it trust the certificate {self._credentials.certificate_path}"
        return text


class RefusalError(EquipmentError):
    """The server answered, with a bad status."""
