import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("journal", "0001_initial"),
    ]

    operations = [
        migrations.CreateModel(
            name="Counter",
            fields=[
                (
                    "pk",
                    models.CompositePrimaryKey(
                        "site",
                        "element",
                        "name",
                        blank=True,
                        editable=False,
                        primary_key=True,
                        serialize=False,
                    ),
                ),
                ("element", models.TextField()),
                ("name", models.TextField()),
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
            name="ElementSource",
            fields=[
                (
                    "pk",
                    models.CompositePrimaryKey(
                        "site",
                        "element",
                        "source",
                        blank=True,
                        editable=False,
                        primary_key=True,
                        serialize=False,
                    ),
                ),
                ("element", models.TextField()),
                ("source", models.TextField()),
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
            name="FaultMark",
            fields=[
                (
                    "pk",
                    models.CompositePrimaryKey(
                        "key",
                        "time",
                        "position",
                        blank=True,
                        editable=False,
                        primary_key=True,
                        serialize=False,
                    ),
                ),
                ("key", models.BinaryField()),
                ("time", models.DateTimeField()),
                ("position", models.BigIntegerField()),
                ("seq", models.BigIntegerField(null=True)),
                ("event_id", models.TextField()),
                ("source", models.TextField()),
                ("severity", models.TextField()),
                ("text", models.TextField()),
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
            name="Limit",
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
                ("event_id", models.TextField()),
                ("element", models.TextField()),
                ("quantity", models.TextField()),
                ("since", models.DateTimeField()),
                ("low", models.FloatField(null=True)),
                ("high", models.FloatField(null=True)),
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
            name="Occurrence",
            fields=[
                (
                    "pk",
                    models.CompositePrimaryKey(
                        "key",
                        "raised_at",
                        "position",
                        blank=True,
                        editable=False,
                        primary_key=True,
                        serialize=False,
                    ),
                ),
                ("key", models.BinaryField()),
                ("topic", models.BinaryField()),
                (
                    "origin",
                    models.TextField(
                        choices=[
                            ("fault", "reported fault"),
                            ("safety", "safety monitor"),
                            ("condition", "condition monitoring"),
                            ("system", "self-monitoring"),
                        ]
                    ),
                ),
                ("element", models.TextField()),
                ("code", models.TextField()),
                ("ref", models.TextField()),
                (
                    "severity",
                    models.TextField(
                        choices=[
                            ("critical", "critical"),
                            ("fault", "fault"),
                            ("disturbance", "disturbance"),
                            ("warning", "warning"),
                        ]
                    ),
                ),
                ("raised_at", models.DateTimeField()),
                ("down_from", models.DateTimeField(null=True)),
                ("cleared_at", models.DateTimeField(null=True)),
                ("text", models.TextField()),
                ("details", models.JSONField(null=True)),
                ("source", models.TextField()),
                ("position", models.BigIntegerField()),
                ("down_position", models.BigIntegerField(null=True)),
                ("cleared_position", models.BigIntegerField(null=True)),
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
            name="Fault",
            fields=[],
            options={
                "abstract": False,
                "proxy": True,
                "default_permissions": (),
                "indexes": [],
                "constraints": [],
            },
            bases=("diagnostics.occurrence",),
        ),
        migrations.CreateModel(
            name="Reading",
            fields=[
                (
                    "pk",
                    models.CompositePrimaryKey(
                        "series",
                        "time",
                        "position",
                        blank=True,
                        editable=False,
                        primary_key=True,
                        serialize=False,
                    ),
                ),
                ("series", models.BinaryField()),
                ("time", models.DateTimeField()),
                ("position", models.BigIntegerField()),
                ("value", models.FloatField()),
                ("derived", models.BooleanField()),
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
            name="Road",
            fields=[
                (
                    "pk",
                    models.CompositePrimaryKey(
                        "site",
                        "crossing",
                        "section",
                        blank=True,
                        editable=False,
                        primary_key=True,
                        serialize=False,
                    ),
                ),
                ("crossing", models.TextField()),
                ("section", models.TextField()),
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
            name="Series",
            fields=[
                ("key", models.BinaryField(primary_key=True, serialize=False)),
                ("element", models.TextField()),
                ("quantity", models.TextField()),
                ("part", models.TextField()),
                ("unit", models.TextField()),
                ("last_at", models.DateTimeField(null=True)),
                ("last_value", models.FloatField(null=True)),
                ("memory", models.JSONField(null=True)),
                ("running_since", models.DateTimeField(null=True)),
                ("running_position", models.BigIntegerField(null=True)),
                ("due_at", models.DateTimeField(null=True)),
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
            name="Silence",
            fields=[
                (
                    "pk",
                    models.CompositePrimaryKey(
                        "site",
                        "source",
                        "start",
                        blank=True,
                        editable=False,
                        primary_key=True,
                        serialize=False,
                    ),
                ),
                ("source", models.TextField()),
                ("start", models.DateTimeField()),
                ("noticed_at", models.DateTimeField()),
                ("end", models.DateTimeField()),
                ("position", models.BigIntegerField()),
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
            name="Source",
            fields=[
                (
                    "pk",
                    models.CompositePrimaryKey(
                        "site",
                        "name",
                        blank=True,
                        editable=False,
                        primary_key=True,
                        serialize=False,
                    ),
                ),
                ("name", models.TextField()),
                ("first_at", models.DateTimeField()),
                ("last_at", models.DateTimeField()),
                ("last_position", models.BigIntegerField()),
                ("longest_interval_s", models.FloatField(default=0)),
                ("first_heartbeat_at", models.DateTimeField(null=True)),
                ("heartbeat_at", models.DateTimeField(null=True)),
                ("interval_s", models.FloatField(null=True)),
                ("silent_at", models.DateTimeField(null=True)),
                ("alarmed", models.BooleanField(default=False)),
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
            name="Stale",
            fields=[
                (
                    "pk",
                    models.CompositePrimaryKey(
                        "site",
                        "work",
                        "key",
                        blank=True,
                        editable=False,
                        primary_key=True,
                        serialize=False,
                    ),
                ),
                ("work", models.TextField()),
                ("key", models.BinaryField()),
                ("first", models.DateTimeField()),
                ("last", models.DateTimeField()),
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
            name="Window",
            fields=[
                (
                    "pk",
                    models.CompositePrimaryKey(
                        "site", "id", blank=True, editable=False, primary_key=True, serialize=False
                    ),
                ),
                ("id", models.TextField()),
                ("element", models.TextField()),
                ("start", models.DateTimeField()),
                ("end", models.DateTimeField()),
                ("planned_end", models.DateTimeField()),
                ("note", models.TextField()),
                ("actor", models.TextField()),
                ("position", models.BigIntegerField()),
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
            name="Action",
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
                ("topic", models.BinaryField()),
                (
                    "deed",
                    models.TextField(
                        choices=[
                            ("alarm.acknowledged", "Acknowledged"),
                            ("alarm.shelved", "Shelved"),
                            ("alarm.unshelved", "Unshelved"),
                            ("alarm.noted", "Note"),
                            ("alarm.closed", "Closed"),
                        ]
                    ),
                ),
                ("time", models.DateTimeField()),
                ("event_id", models.TextField()),
                ("actor", models.TextField()),
                ("raised_at", models.DateTimeField()),
                ("seen_at", models.DateTimeField()),
                (
                    "severity",
                    models.TextField(
                        choices=[
                            ("critical", "critical"),
                            ("fault", "fault"),
                            ("disturbance", "disturbance"),
                            ("warning", "warning"),
                        ]
                    ),
                ),
                ("until", models.DateTimeField(null=True)),
                ("cause", models.TextField()),
                ("note", models.TextField()),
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
                "indexes": [models.Index(fields=["topic", "raised_at"], name="action_by_topic")],
            },
        ),
        migrations.CreateModel(
            name="Alarm",
            fields=[
                (
                    "pk",
                    models.CompositePrimaryKey(
                        "site", "id", blank=True, editable=False, primary_key=True, serialize=False
                    ),
                ),
                ("id", models.TextField()),
                ("topic", models.BinaryField()),
                (
                    "origin",
                    models.TextField(
                        choices=[
                            ("fault", "reported fault"),
                            ("safety", "safety monitor"),
                            ("condition", "condition monitoring"),
                            ("system", "self-monitoring"),
                        ]
                    ),
                ),
                ("element", models.TextField()),
                ("code", models.TextField()),
                (
                    "severity",
                    models.TextField(
                        choices=[
                            ("critical", "critical"),
                            ("fault", "fault"),
                            ("disturbance", "disturbance"),
                            ("warning", "warning"),
                        ]
                    ),
                ),
                ("priority", models.SmallIntegerField()),
                ("count", models.IntegerField()),
                ("chattering", models.BooleanField()),
                ("raised_at", models.DateTimeField()),
                ("last_raised_at", models.DateTimeField()),
                ("annunciated_at", models.DateTimeField()),
                ("ref", models.TextField()),
                ("text", models.TextField()),
                ("details", models.JSONField(null=True)),
                ("position", models.BigIntegerField()),
                ("cleared_at", models.DateTimeField(null=True)),
                ("returned_at", models.DateTimeField(null=True)),
                ("acknowledged_at", models.DateTimeField(null=True)),
                ("acknowledged_by", models.TextField()),
                ("shelved_until", models.DateTimeField(null=True)),
                ("cause", models.TextField()),
                ("excused", models.BooleanField(db_default=False)),
                ("group", models.TextField(db_default="")),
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
                    models.Index(fields=["topic", "raised_at"], name="alarm_by_topic"),
                    models.Index(fields=["site", "raised_at"], name="alarm_by_start"),
                    models.Index(fields=["site", "returned_at"], name="alarm_by_return"),
                    models.Index(
                        condition=models.Q(("acknowledged_at", None), ("excused", False)),
                        fields=["site", "annunciated_at"],
                        name="alarm_unacknowledged",
                    ),
                    models.Index(
                        condition=models.Q(("group", ""), _negated=True),
                        fields=["site", "group"],
                        name="alarm_by_group",
                    ),
                ],
            },
        ),
        migrations.CreateModel(
            name="Change",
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
                ("position", models.BigIntegerField()),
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
                "indexes": [models.Index(fields=["site", "position"], name="change_by_position")],
            },
        ),
        migrations.CreateModel(
            name="CounterUse",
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
                ("element", models.TextField()),
                ("counter", models.TextField()),
                ("value", models.BigIntegerField()),
                ("time", models.DateTimeField()),
                ("actor", models.TextField()),
                ("note", models.TextField()),
                ("emergency", models.BooleanField()),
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
                    models.Index(fields=["site", "time"], name="counter_use_by_time"),
                    models.Index(
                        fields=["site", "element", "counter", "time"], name="counter_use_by_counter"
                    ),
                ],
            },
        ),
        migrations.AddIndex(
            model_name="occurrence",
            index=models.Index(fields=["topic", "raised_at"], name="occurrence_by_topic"),
        ),
        migrations.AddIndex(
            model_name="occurrence",
            index=models.Index(
                fields=["site", "cleared_at", "raised_at"], name="occurrence_by_end"
            ),
        ),
        migrations.AddIndex(
            model_name="occurrence",
            index=models.Index(
                condition=models.Q(
                    ("code__in", ("power_cut", "mains_lost", "power_lost", "link_lost"))
                ),
                fields=["site", "raised_at"],
                name="occurrence_of_common_cause",
            ),
        ),
        migrations.AddIndex(
            model_name="occurrence",
            index=models.Index(
                condition=models.Q(("origin", "fault"), _negated=True),
                fields=["site", "origin", "code", "raised_at"],
                name="occurrence_of_finding",
            ),
        ),
        migrations.AddIndex(
            model_name="series",
            index=models.Index(fields=["site", "element"], name="series_by_element"),
        ),
        migrations.AddIndex(
            model_name="series",
            index=models.Index(
                condition=models.Q(("due_at__isnull", False)),
                fields=["site", "due_at"],
                name="series_due",
            ),
        ),
        migrations.AddIndex(
            model_name="window",
            index=models.Index(fields=["site", "end"], name="window_by_end"),
        ),
    ]
