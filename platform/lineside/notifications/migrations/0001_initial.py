import django.core.validators
import django.db.models.deletion
import django.utils.timezone
from django.db import migrations, models

import lineside.notifications.models


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("journal", "0001_initial"),
    ]

    operations = [
        migrations.CreateModel(
            name="Subscription",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("name", models.CharField(max_length=100, verbose_name="name")),
                (
                    "address",
                    models.CharField(
                        help_text="An e-mail address, or the URL of a webhook.",
                        max_length=1000,
                        validators=[lineside.notifications.models.validate_address],
                        verbose_name="address",
                    ),
                ),
                (
                    "severity",
                    models.CharField(
                        blank=True,
                        choices=[
                            ("critical", "critical"),
                            ("fault", "fault"),
                            ("disturbance", "disturbance"),
                            ("warning", "warning"),
                        ],
                        default="fault",
                        help_text="Of this severity or worse. Leave empty for none.",
                        max_length=20,
                        verbose_name="alarms",
                    ),
                ),
                (
                    "delay_min",
                    models.PositiveIntegerField(
                        default=0,
                        help_text="0 tells at once. Otherwise only if nobody has acknowledged by then.",
                        validators=[django.core.validators.MaxValueValidator(10080)],
                        verbose_name="escalate after (minutes)",
                    ),
                ),
                (
                    "reports",
                    models.BooleanField(default=False, verbose_name="nightly and monthly reports"),
                ),
                (
                    "language",
                    models.CharField(
                        choices=lineside.notifications.models.languages,
                        default="en",
                        max_length=10,
                        verbose_name="language",
                    ),
                ),
                ("active", models.BooleanField(default=True, verbose_name="active")),
                (
                    "secret",
                    models.CharField(
                        default=lineside.notifications.models.new_secret,
                        editable=False,
                        max_length=60,
                        verbose_name="signing secret",
                    ),
                ),
                ("since", models.DateTimeField(default=django.utils.timezone.now, editable=False)),
                ("problem", models.TextField(blank=True, editable=False, verbose_name="problem")),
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
            ],
            options={
                "verbose_name": "notification",
                "verbose_name_plural": "notifications",
                "ordering": ["name"],
            },
        ),
        migrations.CreateModel(
            name="Delivery",
            fields=[
                ("id", models.UUIDField(primary_key=True, serialize=False)),
                ("queued_at", models.DateTimeField()),
                ("subject", models.TextField()),
                ("text", models.TextField()),
                ("payload", models.TextField()),
                ("report_position", models.BigIntegerField(null=True)),
                ("topic", models.BinaryField(null=True)),
                ("raised_at", models.DateTimeField(null=True)),
                ("seen_at", models.DateTimeField(null=True)),
                ("priority", models.SmallIntegerField(null=True)),
                ("attempts", models.IntegerField(default=0)),
                ("due_at", models.DateTimeField(null=True)),
                ("sent_at", models.DateTimeField(null=True)),
                ("error", models.TextField()),
                (
                    "site",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="+",
                        to="journal.site",
                    ),
                ),
                (
                    "subscription",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="deliveries",
                        to="notifications.subscription",
                    ),
                ),
            ],
            options={
                "default_permissions": (),
                "indexes": [
                    models.Index(fields=["topic", "raised_at"], name="delivery_by_alarm"),
                    models.Index(
                        condition=models.Q(("due_at__isnull", False)),
                        fields=["due_at"],
                        name="delivery_due",
                    ),
                ],
            },
        ),
    ]
