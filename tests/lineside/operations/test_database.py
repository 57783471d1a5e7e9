from django.db import connection

SCHEMA = """
    SELECT concat_ws(' ', table_name, column_name, udt_name, is_nullable, column_default)
    FROM information_schema.columns WHERE table_schema = 'public'
    UNION SELECT indexdef FROM pg_indexes WHERE schemaname = 'public'
    UNION SELECT concat_ws(' ', conrelid::regclass, conname, pg_get_constraintdef(oid))
    FROM pg_constraint WHERE connamespace = 'public'::regnamespace
    ORDER BY 1
"""


def test_a_first_start_makes_the_schema_that_djangos_own_migrating_does(db, installation):
    made = installation.python(
        "from django.contrib.auth.models import Permission\n"
        "from django.db import connection\n"
        "assert Permission.objects.exists()\n"
        f"for line, in connection.cursor().execute({SCHEMA!r}): print(line)"
    )
    with connection.cursor() as cursor:
        assert set(made.splitlines()) == {
            line for (text,) in cursor.execute(SCHEMA) for line in text.splitlines()
        }
