from typing import Any

from django.contrib import admin
from django.contrib.auth.models import User
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.utils.translation import gettext_lazy as _

from journal.access import administers_everything
from lineside.api import tokens
from lineside.api.models import Token
from lineside.desk.admin import OwnSitesAdmin, utc_minute


@admin.register(Token)
class TokenAdmin(OwnSitesAdmin):
    purpose = _("A token lets a device or a script use the API, on one site.")
    add_label = _("Add a token")
    list_display = ["name", "site", "source", "may_plan", "user", "created", "revoked"]
    list_select_related = ["site", "user"]
    actions = ["revoke"]

    @admin.display(description=_("created"), ordering="created_at")
    def created(self, token: Token) -> str | None:
        return utc_minute(token.created_at)

    @admin.display(description=_("revoked"), ordering="revoked_at")
    def revoked(self, token: Token) -> str | None:
        return utc_minute(token.revoked_at)

    def formfield_for_foreignkey(self, db_field: Any, request: Any, **options: Any) -> Any:
        if db_field.name == "user" and not administers_everything(request.user):
            # Whoever makes a person's token can act in that person's name.
            options["queryset"] = User.objects.filter(pk=request.user.pk)
        return super().formfield_for_foreignkey(db_field, request, **options)

    def has_change_permission(self, request: HttpRequest, obj: Token | None = None) -> bool:
        return False

    def has_delete_permission(self, request: HttpRequest, obj: Token | None = None) -> bool:
        return False

    @admin.action(description=_("Revoke the ticked tokens"), permissions=["add"])
    def revoke(self, request: HttpRequest, queryset: QuerySet[Token]) -> None:
        for token in queryset:
            tokens.revoke(token)

    def save_model(self, request: HttpRequest, obj: Token, form: Any, change: bool) -> None:
        request.META["lineside.secret"] = tokens.issue(obj)

    def response_add(
        self, request: HttpRequest, obj: Token, post_url_continue: str | None = None
    ) -> HttpResponse:
        # Shown here and not in a message, which would pass through a cookie.
        context = {"title": obj.name, "secret": request.META["lineside.secret"]}
        return render(request, "api/token_created.html", context)
