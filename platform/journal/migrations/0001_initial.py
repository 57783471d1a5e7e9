import django.core.validators
import django.db.models.deletion
from django.conf import settings
from django.db import migrations, models

import journal.expressions
import journal.models

ID_KEY = """
CREATE OR REPLACE FUNCTION journal_id_key(site integer, source text, id text) RETURNS bigint
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN hashtextextended((source || '|' || left(id, -1)) COLLATE "C", site)
"""

APPEND_ONLY = """
CREATE OR REPLACE FUNCTION journal_refuse_change() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    RAISE EXCEPTION 'the journal is append-only: % is refused', TG_OP
        USING ERRCODE = 'insufficient_privilege';
END $$;
CREATE TRIGGER append_only BEFORE UPDATE OR DELETE OR TRUNCATE ON journal_event
    FOR EACH STATEMENT EXECUTE FUNCTION journal_refuse_change();
"""


# The json type, unlike jsonb, hands on each event's data as the very text that was hashed. Plans
# are kept, and one made while the journal was empty would go on scanning it.
EXTEND = """
CREATE OR REPLACE FUNCTION journal_extend(
    site integer, expected_hash bytea, last_position bigint, last_hash bytea, lines json
) RETURNS boolean LANGUAGE plpgsql
SET enable_seqscan = off SET plan_cache_mode = force_generic_plan AS $$
BEGIN
    WITH line AS MATERIALIZED (
        SELECT * FROM json_to_recordset(lines) AS line (
            position bigint, recorded_at timestamptz, source text, id text, time timestamptz,
            type text, element text, actor text, seq bigint, cause text, data json, hash text
        )
    ), moved AS (
        UPDATE journal_head SET position = last_position, hash = last_hash
        WHERE site_id = site AND hash = expected_hash AND NOT EXISTS (
            SELECT FROM line, LATERAL (
                SELECT FROM journal_event AS stored
                WHERE journal_id_key(stored.site_id, stored.source, stored.id)
                    = journal_id_key(site, line.source, line.id) AND stored.id = line.id
                LIMIT 1
            ) AS taken
        )
        RETURNING site_id
    )
    INSERT INTO journal_event (
        site_id, position, recorded_at, source, id, time, type, element, actor, seq, cause, data, hash
    )
    SELECT site_id, position, recorded_at, source, id, time, type, element, actor, seq, cause,
        data::text, decode(hash, 'hex')
    FROM moved, line;
    RETURN FOUND;
END $$;
"""


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.RunSQL([ID_KEY]),
        migrations.CreateModel(
            name="Site",
            fields=[
                ("id", models.AutoField(primary_key=True, serialize=False)),
                (
                    "code",
                    models.CharField(
                        max_length=64,
                        unique=True,
                        validators=[
                            django.core.validators.RegexValidator(
                                "\\A[^\\W_][\\w.-]*\\Z",
                                "Use letters, digits, - _ and dots, starting with a letter or digit.",
                            )
                        ],
                        verbose_name="code",
                    ),
                ),
                ("name", models.CharField(max_length=200, verbose_name="name")),
                (
                    "timezone",
                    models.CharField(
                        max_length=64,
                        validators=[journal.models.validate_timezone],
                        verbose_name="time zone",
                    ),
                ),
                ("simulated", models.BooleanField(default=False, verbose_name="simulated")),
            ],
            options={
                "verbose_name": "site",
                "verbose_name_plural": "sites",
                "ordering": ["code"],
            },
        ),
        migrations.CreateModel(
            name="Checkpoint",
            fields=[
                (
                    "site",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.CASCADE,
                        primary_key=True,
                        related_name="+",
                        serialize=False,
                        to="journal.site",
                    ),
                ),
                ("position", models.BigIntegerField(default=0)),
                ("basis", models.TextField(default="")),
            ],
        ),
        migrations.CreateModel(
            name="Head",
            fields=[
                (
                    "site",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.PROTECT,
                        primary_key=True,
                        related_name="+",
                        serialize=False,
                        to="journal.site",
                    ),
                ),
                ("position", models.BigIntegerField()),
                ("hash", models.BinaryField()),
                ("withdrawal_position", models.BigIntegerField(default=0)),
            ],
        ),
        migrations.CreateModel(
            name="ProjectionFailure",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("position", models.BigIntegerField()),
                ("projector", models.TextField()),
                ("error", models.TextField()),
                (
                    "site",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="projection_failures",
                        to="journal.site",
                    ),
                ),
            ],
            options={
                "default_permissions": (),
            },
        ),
        migrations.CreateModel(
            name="Element",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("name", models.TextField()),
                ("kind", models.TextField(blank=True)),
                ("station", models.TextField(blank=True)),
                (
                    "site",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="elements",
                        to="journal.site",
                    ),
                ),
            ],
            options={
                "default_permissions": (),
                "constraints": [
                    models.UniqueConstraint(
                        models.F("site"), models.F("name"), name="element_by_name"
                    )
                ],
            },
        ),
        migrations.CreateModel(
            name="Event",
            fields=[
                (
                    "pk",
                    models.CompositePrimaryKey(
                        "site",
                        "position",
                        blank=True,
                        editable=False,
                        primary_key=True,
                        serialize=False,
                    ),
                ),
                ("position", models.BigIntegerField()),
                ("time", models.DateTimeField()),
                ("recorded_at", models.DateTimeField()),
                ("seq", models.BigIntegerField(null=True)),
                ("source", models.TextField(db_collation="C")),
                ("id", models.TextField(db_collation="C")),
                ("type", models.TextField()),
                ("element", models.TextField(null=True)),
                ("actor", models.TextField(null=True)),
                ("cause", models.TextField(db_collation="C", null=True)),
                ("data_json", models.TextField(db_column="data")),
                ("hash", models.BinaryField()),
                (
                    "site",
                    models.ForeignKey(
                        db_constraint=False,
                        db_index=False,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="journal.site",
                    ),
                ),
            ],
            options={
                "default_permissions": (),
                "indexes": [
                    models.Index(
                        journal.expressions.IdKey("site", "source", "id"), name="event_by_id"
                    ),
                    models.Index(fields=["site", "time"], name="event_by_time"),
                    models.Index(
                        condition=models.Q(("type__endswith", ".changed")),
                        fields=["site", "element", "time"],
                        name="event_by_state",
                    ),
                    models.Index(
                        condition=models.Q(
                            (
                                "type__in",
                                [
                                    "section.changed",
                                    "point.changed",
                                    "derailer.changed",
                                    "signal.changed",
                                    "route.changed",
                                    "crossing.changed",
                                    "source.heartbeat",
                                    "input.received",
                                    "measurement.taken",
                                ],
                            ),
                            _negated=True,
                        ),
                        fields=["site", "type", "time"],
                        name="event_by_rare_type",
                    ),
                    models.Index(
                        journal.expressions.Wording(), models.F("time"), name="event_by_wording"
                    ),
                ],
            },
        ),
        migrations.CreateModel(
            name="Grant",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "role",
                    models.CharField(
                        choices=[
                            ("viewer", "viewer"),
                            ("maintainer", "maintainer"),
                            ("signaller", "signaller"),
                            ("administrator", "administrator"),
                        ],
                        max_length=20,
                        verbose_name="role",
                    ),
                ),
                (
                    "site",
                    models.ForeignKey(
                        blank=True,
                        help_text="Leave empty for all sites.",
                        null=True,
                        on_delete=django.db.models.deletion.CASCADE,
                        to="journal.site",
                        verbose_name="site",
                    ),
                ),
                (
                    "user",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="grants",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
            ],
            options={
                "verbose_name": "role",
                "verbose_name_plural": "roles",
                "constraints": [
                    models.UniqueConstraint(
                        fields=("user", "role", "site"), name="grant_once", nulls_distinct=False
                    )
                ],
            },
        ),
        migrations.RunSQL([APPEND_ONLY, EXTEND]),
    ]
