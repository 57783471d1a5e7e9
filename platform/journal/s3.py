"""A file store in an S3 bucket, for roles on several machines."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from typing import Any

from boto3.exceptions import Boto3Error
from botocore.config import Config
from botocore.exceptions import BotoCoreError, ClientError
from django.core.files import File
from storages.backends.s3 import S3Storage

from journal.files import scratch_file

_CLIENT = Config(
    connect_timeout=5,
    read_timeout=30,
    retries={"mode": "standard", "total_max_attempts": 3},
    s3={"addressing_style": "path"},
    # Many stores other than Amazon's refuse its newer checksums.
    request_checksum_calculation="when_required",
    response_checksum_validation="when_required",
)


@contextmanager
def _as_os_error(name: str) -> Iterator[None]:
    try:
        yield
    except (BotoCoreError, Boto3Error, ClientError) as error:
        status = isinstance(error, ClientError) and error.response.get("Error", {}).get("Code")
        kind = FileNotFoundError if status in ("404", "NoSuchKey") else OSError
        raise kind(f"the file store failed on {name}: {error}") from error


class BucketStorage(S3Storage):  # type: ignore[misc]
    """Fails with OSError, as the home folder does, and never keeps a whole file in memory."""

    client_config = _CLIENT

    def _open(self, name: str, mode: str = "rb") -> File[bytes]:
        copy = scratch_file()
        try:
            with _as_os_error(name):
                self.bucket.download_fileobj(self._normalize_name(name), copy)
        except OSError:
            copy.close()
            raise
        copy.seek(0)
        return File(copy, name)

    def _save(self, name: str, content: Any) -> str:
        with _as_os_error(name):
            return str(super()._save(name, content))

    def delete(self, name: str) -> None:
        with _as_os_error(name):
            super().delete(name)

    def exists(self, name: str) -> bool:
        with _as_os_error(name):
            return bool(super().exists(name))

    def listdir(self, name: str) -> tuple[list[str], list[str]]:
        with _as_os_error(name):
            folders, names = super().listdir(name)
        return folders, names

    def size(self, name: str) -> int:
        with _as_os_error(name):
            return int(super().size(name))

    def get_modified_time(self, name: str) -> datetime:
        with _as_os_error(name):
            modified: datetime = super().get_modified_time(name)
        return modified
