"""The file that describes one OPC UA server and what is read from it."""

from typing import Annotated, Literal
from urllib.parse import urlsplit

from asyncua import ua
from msgspec import Meta

from history.wiring import Name
from loggers.collecting.config import (
    CollectorConfig,
    ConfigSection,
    Contact,
    Interval,
    Measurement,
    Seconds,
)

Security = Literal["Basic256Sha256", "Aes128Sha256RsaOaep", "Aes256Sha256RsaPss", "none"]


def split_node(text: str) -> tuple[str, ua.NodeId]:
    """A node's namespace URI, if it is named by one, and its id."""
    uri, rest = "", text
    if text.startswith("nsu="):
        uri, _, rest = text.removeprefix("nsu=").partition(";")
    index = "0"
    if rest.startswith("ns="):
        index, _, rest = rest.removeprefix("ns=").partition(";")
    try:
        # Not left to the library, which would cut a name at its semicolons.
        if rest.startswith("s=") and rest != "s=":
            node = ua.NodeId(ua.String(rest[2:]), ua.Int16(int(index)))
        else:
            node = ua.NodeId.from_string(f"ns={index};{rest}")
        node.to_binary()
    except Exception:
        raise ValueError(
            f"{text!r} is no node id: write it like ns=2;s=Point1.Normal or ns=2;i=1001"
        ) from None
    return uri, node


class Endpoint(ConfigSection, kw_only=True):
    url: str
    security: Security = "Basic256Sha256"
    server_certificate: str = ""
    certificate: str = ""
    private_key: str = ""
    user: str = ""
    password_file: str = ""
    timeout_s: Interval = 5

    def __post_init__(self) -> None:
        url = urlsplit(self.url)
        if url.scheme != "opc.tcp" or not url.hostname or not url.port or "@" in url.netloc:
            raise ValueError("write the url like opc.tcp://host:4840, without a user or password")
        if self.security != "none" and not self.server_certificate:
            raise ValueError(
                "name a file under server_certificate; `lineside collect --check` fetches it"
            )
        if self.security == "none" and (self.user or self.server_certificate or self.certificate):
            raise ValueError("a user or a certificate needs a `security` other than none")
        if bool(self.certificate) != bool(self.private_key):
            raise ValueError("give both certificate and private_key, or neither")
        if bool(self.user) != bool(self.password_file):
            raise ValueError("give both user and password_file, or neither")


class NodeContact(Contact, kw_only=True):
    node: str
    bit: Annotated[int, Meta(ge=0, le=63)] | None = None
    # For an enumeration or a text: the values at which the contact is up.
    equals: str | list[str] = []

    def __post_init__(self) -> None:
        split_node(self.node)
        if self.bit is not None and self.equals:
            raise ValueError("give bit or equals, not both")


class NodeMeasurement(Measurement, kw_only=True):
    node: str

    def __post_init__(self) -> None:
        split_node(self.node)


class Alarms(ConfigSection, kw_only=True):
    # The server's own object, which passes on all of its events.
    node: str = "i=2253"
    fault_from: Annotated[int, Meta(ge=1, le=1001)] = 500
    # Lineside's names for the server's sources and conditions.
    elements: dict[str, Name] = {}
    codes: dict[str, Name] = {}

    def __post_init__(self) -> None:
        split_node(self.node)


class OpcUaConfig(CollectorConfig, kw_only=True):
    opcua: Endpoint
    # The equipment has debounced its own inputs.
    debounce_s: Seconds = 0
    contacts: dict[Name, NodeContact] = {}
    measurements: list[NodeMeasurement] = []
    alarms: Alarms | bool = True

    def __post_init__(self) -> None:
        super().__post_init__()
        if not (self.contacts or self.measurements or self.alarms):
            raise ValueError("there is nothing to collect: add contacts, measurements or alarms")

    @property
    def nodes(self) -> list[str]:
        """The nodes whose values are read, each once."""
        contacts = [each.node for each in self.contacts.values()]
        return list(dict.fromkeys(contacts + [each.node for each in self.measurements]))

    @property
    def alarm_rules(self) -> Alarms | None:
        return Alarms() if self.alarms is True else self.alarms or None
