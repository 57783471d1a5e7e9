"""A file store that behaves as an object store does: no paths, no folders and no appending."""

import io

import pytest
from django.core.files import File
from django.core.files.storage import Storage

from journal import times


class RemoteStorage(Storage):
    def __init__(self):
        self.objects, self.times = {}, {}

    def _open(self, name, mode="rb"):
        assert mode == "rb"
        if name not in self.objects:
            raise FileNotFoundError(name)
        return File(io.BytesIO(self.objects[name]), name)

    def _save(self, name, content):
        self.objects[name], self.times[name] = b"".join(content.chunks()), times.now()
        return name

    def get_available_name(self, name, max_length=None):
        return name

    def delete(self, name):
        self.objects.pop(name, None)

    def exists(self, name):
        return name in self.objects

    def listdir(self, path):
        below = [name[len(path) + 1 :] for name in self.objects if name.startswith(f"{path}/")]
        folders = {name.partition("/")[0] for name in below if "/" in name}
        return list(folders), [name for name in below if "/" not in name]

    def size(self, name):
        return len(self.objects[name])

    def get_modified_time(self, name):
        return self.times[name]


@pytest.fixture
def remote_store(settings):
    settings.STORAGES = {**settings.STORAGES, "default": {"BACKEND": f"{__name__}.RemoteStorage"}}


@pytest.fixture(params=["home", "remote"])
def any_store(request, settings, tmp_path):
    """Runs a test on an empty store of each kind."""
    settings.LINESIDE_HOME = tmp_path / "home"
    settings.LINESIDE_SEAL_FOLDER = tmp_path / "vault"
    if request.param == "remote":
        request.getfixturevalue("remote_store")
