from typing import Any

from django.contrib import admin
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.utils.translation import gettext_lazy as _

from lineside.api import tokens
from lineside.api.models import Token


@admin.register(Token)
class TokenAdmin(admin.ModelAdmin[Token]):
    list_display = ["name", "site", "source", "user", "created_at", "revoked_at"]
    list_select_related = ["site", "user"]
    actions = ["revoke"]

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
