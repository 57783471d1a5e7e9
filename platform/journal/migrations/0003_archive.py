import django.db.models.deletion
from django.db import migrations, models

# Archiving says so for its own transaction. The usual role has no right to delete in any case.
ALLOW_ARCHIVING = """
CREATE OR REPLACE FUNCTION journal_refuse_change() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    IF TG_OP = 'DELETE' AND current_setting('lineside.archiving', true) = 'on' THEN
        RETURN NULL;
    END IF;
    RAISE EXCEPTION 'the journal is append-only: % is refused', TG_OP
        USING ERRCODE = 'insufficient_privilege';
END $$
"""


class Migration(migrations.Migration):
    dependencies = [
        ("journal", "0002_corrections"),
    ]

    operations = [
        migrations.CreateModel(
            name="ArchiveFile",
            fields=[
                (
                    "pk",
                    models.CompositePrimaryKey(
                        "site",
                        "first",
                        blank=True,
                        editable=False,
                        primary_key=True,
                        serialize=False,
                    ),
                ),
                ("first", models.BigIntegerField()),
                ("last", models.BigIntegerField()),
                ("previous_hash", models.BinaryField()),
                ("last_hash", models.BinaryField()),
                ("folder", models.TextField(blank=True)),
                ("sha256", models.TextField()),
                ("size", models.BigIntegerField()),
                ("derived_sha256", models.TextField(default="")),
                ("derived_size", models.BigIntegerField(default=0)),
                ("before", models.DateTimeField(null=True)),
                ("removed", models.BigIntegerField(default=0)),
                ("first_time", models.DateTimeField(null=True)),
                ("last_time", models.DateTimeField(null=True)),
                ("wanted_until", models.DateTimeField(null=True)),
                (
                    "site",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="archive_files",
                        to="journal.site",
                    ),
                ),
            ],
            options={
                "default_permissions": (),
            },
        ),
        migrations.RunSQL([ALLOW_ARCHIVING]),
    ]
