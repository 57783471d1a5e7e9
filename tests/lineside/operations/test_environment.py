import pytest

from journal.errors import InputError
from lineside.operations.environment import check_environment

SERVER = "postgresql://lineside:secret@db/lineside"


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("DATABASE_URL", "sqlite:///secret.db"),
        ("DATABASE_URL", "postgresql://lineside:secret/1@db/lineside"),
        ("DATABASE_OWNER_URL", SERVER),
        ("REDIS_URL", "localhost:6379"),
        ("REDIS_URL", "redis+sentinel://:secret@a,b"),
        ("LINESIDE_S3_URL", "https://store/records"),
        ("LINESIDE_S3_URL", "https://key:secret@store/records"),
        ("LINESIDE_API_RATE", "0"),
        ("LINESIDE_HTTPS", "true"),
        ("LINESIDE_LOG_LEVEL", "loud"),
        ("LINESIDE_URL", "lineside.example"),
        ("LINESIDE_BACKUP_TO", "secret"),
        ("LINESIDE_BACKUP_TO", "/without/a/key"),
        ("LINESIDE_BACKUP_KEYS", "AGE-SECRET-KEY-secret"),
        ("LINESIDE_BACKUP_KEYS", "age1secret"),
        ("LINESIDE_BACKUP_DAYS", "0"),
        ("LINESIDE_BACKUP_HOUR", "24"),
        ("LINESIDE_OIDC_ISSUER", "http://id.example"),
        ("LINESIDE_OIDC_ISSUER", "https://id.example/without-a-client"),
    ],
)
def test_a_mistake_names_its_variable_and_shows_no_password(name, value):
    with pytest.raises(InputError, match=f"^{name} ") as raised:
        check_environment({name: value})
    assert "secret" not in str(raised.value)


def test_good_values_stay_and_empty_ones_count_as_unset():
    good = {
        "DATABASE_URL": SERVER,
        "DATABASE_OWNER_URL": "postgres:///lineside?host=/run/postgresql",
        "REDIS_URL": "rediss://:secret@queue/2",
        "LINESIDE_HTTPS": "0",
    }
    variables = {**good, "LINESIDE_LOG_LEVEL": ""}
    check_environment(variables)
    assert variables == good
