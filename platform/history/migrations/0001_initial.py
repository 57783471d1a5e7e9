import django.db.models.deletion
from django.db import migrations, models

import journal.expressions


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("journal", "0002_corrections"),
    ]

    operations = [
        migrations.CreateModel(
            name="HistoryEvent",
            fields=[
                (
                    "pk",
                    models.CompositePrimaryKey(
                        "site",
                        "position",
                        "part",
                        "time",
                        blank=True,
                        editable=False,
                        primary_key=True,
                        serialize=False,
                    ),
                ),
                ("position", models.BigIntegerField()),
                ("part", models.BigIntegerField()),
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
                ("recorded_time", models.DateTimeField()),
                ("recorded_element", models.TextField(null=True)),
                ("overlaid", models.BooleanField()),
                ("replaced", models.BooleanField()),
            ],
            options={
                "db_table": "history_event",
                "managed": False,
                "default_permissions": (),
            },
        ),
        migrations.CreateModel(
            name="Mention",
            fields=[
                (
                    "pk",
                    models.CompositePrimaryKey(
                        "site",
                        "element",
                        "type",
                        "source",
                        blank=True,
                        editable=False,
                        primary_key=True,
                        serialize=False,
                    ),
                ),
                ("element", models.TextField()),
                ("type", models.TextField()),
                ("source", models.TextField()),
                ("events", models.BigIntegerField()),
                ("first_time", models.DateTimeField()),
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
                "abstract": False,
                "default_permissions": (),
            },
        ),
        migrations.CreateModel(
            name="Overlay",
            fields=[
                (
                    "pk",
                    models.CompositePrimaryKey(
                        "site",
                        "position",
                        "part",
                        "time",
                        blank=True,
                        editable=False,
                        primary_key=True,
                        serialize=False,
                    ),
                ),
                ("position", models.BigIntegerField()),
                ("part", models.BigIntegerField()),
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
                ("recorded_time", models.DateTimeField()),
                ("recorded_element", models.TextField(null=True)),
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
                "abstract": False,
                "default_permissions": (),
                "indexes": [
                    models.Index(fields=["site", "time"], name="overlay_by_time"),
                    models.Index(
                        condition=models.Q(("type__endswith", ".changed")),
                        fields=["site", "element", "time"],
                        name="overlay_by_state",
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
                        name="overlay_by_rare_type",
                    ),
                    models.Index(
                        journal.expressions.Wording(), models.F("time"), name="overlay_by_wording"
                    ),
                    models.Index(
                        condition=models.Q(("part__gt", 0)),
                        fields=["part", "site", "time"],
                        name="overlay_by_output",
                    ),
                ],
            },
        ),
    ]
