"""The signed description of a bundle. docs/reference/formats.md specifies it."""

from typing import Any

import msgspec

FORMAT = 1

EVENTS = "events.jsonl"
MANIFEST = "manifest.json"
SIGNATURE = "manifest.sig"
PUBLIC_KEY = "public-key.pem"
CHECKSUMS = "SHA256SUMS"


class ChainHead(msgspec.Struct):
    site: str
    position: int
    hash: str


class FileDigest(msgspec.Struct):
    name: str
    size: int
    sha256: str


class BundleManifest(msgspec.Struct, kw_only=True):
    format: int
    made_by: str
    made_at: str
    filter: dict[str, Any]
    events: int
    chain_heads: list[ChainHead]
    key_fingerprint: str
    files: list[FileDigest]
