import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("diagnostics", "0004_eased_faults"),
        ("journal", "0002_corrections"),
    ]

    operations = [
        migrations.CreateModel(
            name="LiveSource",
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
                ("since", models.DateTimeField()),
                ("first_position", models.BigIntegerField()),
                ("heard_at", models.DateTimeField()),
                ("position", models.BigIntegerField()),
                ("interval_s", models.FloatField()),
                ("silent_at", models.DateTimeField()),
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
        migrations.AddField(
            model_name="action",
            name="lasting",
            field=models.IntegerField(null=True),
        ),
        migrations.AddField(
            model_name="action",
            name="with_cause",
            field=models.BooleanField(db_default=False),
        ),
        migrations.AddField(
            model_name="alarm",
            name="covered_at",
            field=models.DateTimeField(null=True),
        ),
        migrations.AddField(
            model_name="alarm",
            name="covered_by",
            field=models.TextField(db_default=""),
        ),
        migrations.AddField(
            model_name="alarm",
            name="due_at",
            field=models.DateTimeField(null=True),
        ),
        migrations.AddField(
            model_name="alarm",
            name="lasting",
            field=models.IntegerField(db_default=0),
        ),
        migrations.AddField(
            model_name="alarm",
            name="outlasted_at",
            field=models.DateTimeField(null=True),
        ),
        migrations.AddField(
            model_name="occurrence",
            name="latest",
            field=models.JSONField(null=True),
        ),
        migrations.AddIndex(
            model_name="alarm",
            index=models.Index(
                condition=models.Q(("due_at__isnull", False)),
                fields=["site", "due_at"],
                name="alarm_due",
            ),
        ),
    ]
