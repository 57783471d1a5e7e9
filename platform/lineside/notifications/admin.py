from typing import Any

from django import forms
from django.contrib import admin, messages
from django.db.models import QuerySet
from django.forms import ModelForm
from django.http import HttpRequest
from django.utils import translation
from django.utils.dates import WEEKDAYS
from django.utils.translation import gettext_lazy as _

from journal import times
from journal.access import administers_everything
from lineside.desk.admin import OwnSitesAdmin
from lineside.desk.audit import note
from lineside.notifications.messages import trial_message
from lineside.notifications.models import Subscription
from lineside.notifications.outbox import attempt, note_problem

# A change to one of these could make old alarms and reports due for sending.
_SCOPE = {"site", "severity", "reports", "active"}
_CLOCK = forms.TimeInput({"type": "time"}, "%H:%M")


class SubscriptionForm(ModelForm[Subscription]):
    on_call_days = forms.TypedMultipleChoiceField(
        label=_("On call on"),
        choices=list(WEEKDAYS.items()),
        coerce=int,
        required=False,
        widget=forms.CheckboxSelectMultiple,
        help_text=_("Alarms are sent only while on call. Tick none for every day."),
    )
    on_call_from = forms.TimeField(label=_("On call from"), required=False, widget=_CLOCK)
    on_call_to = forms.TimeField(
        label=_("On call until"),
        required=False,
        widget=_CLOCK,
        help_text=_("In the site's time, and it may be the next morning. Leave empty for all day."),
    )


class MailOnlyForm(SubscriptionForm):
    address = forms.EmailField(label=_("Address"), help_text=_("An e-mail address."))


@admin.register(Subscription)
class SubscriptionAdmin(OwnSitesAdmin):
    """The pages for subscriptions.

    A webhook's address chooses where the server connects, and may hold a secret. So only an
    administrator of all sites sees or sets it.
    """

    form = SubscriptionForm
    purpose = _("Who is told of alarms and reports, by e-mail or by webhook.")
    add_label = _("Add a notification")
    actions = ["send_test"]
    list_display = [
        "name",
        "site",
        "severity",
        "delay_min",
        "reports",
        "active",
        "waiting",
        "problem",
    ]

    def get_form(
        self, request: HttpRequest, obj: Any = None, change: bool = False, **options: Any
    ) -> Any:
        if not administers_everything(request.user):
            options |= (
                {"exclude": ["address"]} if obj and obj.is_webhook else {"form": MailOnlyForm}
            )
        return super().get_form(request, obj, change, **options)

    def get_readonly_fields(self, request: HttpRequest, obj: Subscription | None = None) -> Any:
        return ["secret"] if obj and obj.is_webhook and administers_everything(request.user) else []

    @admin.display(description=_("waiting"))
    def waiting(self, subscription: Subscription) -> int:
        return subscription.deliveries.filter(due_at__isnull=False).count()

    @admin.action(description=_("Send a test message"), permissions=["change"])
    def send_test(self, request: HttpRequest, subscriptions: QuerySet[Subscription]) -> None:
        for subscription in subscriptions:
            with translation.override(subscription.language):
                trial = trial_message(subscription, times.now())
            if problem := attempt(trial):
                messages.error(request, f"{subscription}: {problem}")
            else:
                messages.success(request, _("%(name)s: sent.") % {"name": subscription})
                note_problem(subscription, "")

    def save_model(
        self, request: HttpRequest, obj: Subscription, form: "ModelForm[Any]", change: bool
    ) -> None:
        if _SCOPE & set(form.changed_data):
            obj.since = times.now()
        super().save_model(request, obj, form, change)
        if not obj.active:
            obj.deliveries.update(due_at=None)
            note_problem(obj, "")
        note("subscription.saved", name=obj.name, fields=form.changed_data)

    def delete_model(self, request: HttpRequest, obj: Subscription) -> None:
        note_problem(obj, "")
        note("subscription.deleted", name=obj.name)
        super().delete_model(request, obj)

    def delete_queryset(self, request: HttpRequest, queryset: QuerySet[Subscription]) -> None:
        for subscription in queryset:
            self.delete_model(request, subscription)
