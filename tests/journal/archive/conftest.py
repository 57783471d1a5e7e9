from tests.journal.archive.support import archived, folder, recorded  # noqa: F401
from tests.support.stores import any_store, remote_store  # noqa: F401
