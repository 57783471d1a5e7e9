import django.contrib.postgres.indexes
import django.db.models.deletion
from django.contrib.postgres.operations import TrigramExtension
from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("journal", "0001_initial"),
    ]

    operations = [
        TrigramExtension(),
        migrations.CreateModel(
            name="Tally",
            fields=[
                (
                    "pk",
                    models.CompositePrimaryKey(
                        "site",
                        "hour",
                        blank=True,
                        editable=False,
                        primary_key=True,
                        serialize=False,
                    ),
                ),
                ("hour", models.DateTimeField()),
                ("events", models.BigIntegerField()),
                ("faults", models.BigIntegerField()),
                (
                    "site",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="+",
                        to="journal.site",
                    ),
                ),
            ],
            options={
                "default_permissions": (),
            },
        ),
        migrations.CreateModel(
            name="Saying",
            fields=[
                (
                    "pk",
                    models.CompositePrimaryKey(
                        "site",
                        "wording",
                        blank=True,
                        editable=False,
                        primary_key=True,
                        serialize=False,
                    ),
                ),
                ("wording", models.BigIntegerField()),
                ("first_time", models.DateTimeField()),
                ("last_time", models.DateTimeField()),
                ("type", models.TextField()),
                ("element", models.TextField(null=True)),
                ("actor", models.TextField(null=True)),
                ("code", models.TextField(null=True)),
                ("severity", models.TextField(null=True)),
                ("words", models.TextField()),
                (
                    "site",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="+",
                        to="journal.site",
                    ),
                ),
            ],
            options={
                "default_permissions": (),
                "indexes": [
                    django.contrib.postgres.indexes.GinIndex(
                        fields=["words"], name="saying_by_words", opclasses=["gin_trgm_ops"]
                    ),
                    models.Index(fields=["element", "site"], name="saying_by_element"),
                    models.Index(
                        condition=models.Q(("code__isnull", False)),
                        fields=["site"],
                        name="saying_with_code",
                    ),
                ],
            },
        ),
        # With room on its page, a saying whose times are stretched is not indexed all over again.
        migrations.RunSQL(
            "ALTER TABLE search_saying SET (fillfactor = 70)", migrations.RunSQL.noop
        ),
    ]
