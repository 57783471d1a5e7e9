"""Accounts, roles and sites."""

from datetime import datetime
from typing import Any

from axes.utils import reset
from django.conf import settings
from django.contrib import admin
from django.contrib.admin.options import BaseModelAdmin
from django.contrib.auth import admin as auth_admin
from django.contrib.auth.models import Group, User
from django.db.models import Model, QuerySet
from django.forms import ChoiceField
from django.http import HttpRequest
from django.utils.html import format_html
from django.utils.translation import gettext_lazy as _

from history.layouts import layout_at
from journal import retirement
from journal.access import Right, administers_everything, rights_anywhere, sites_for
from journal.models import Grant, Site, SiteQuerySet
from lineside.desk.audit import note
from lineside.desk.forms import (
    GrantForm,
    LabelledFormSet,
    RoleForm,
    RoleFormSet,
    SiteForm,
    SiteOrAllField,
)
from lineside.desk.models import GroupRole
from lineside.desk.sign_on import accounts
from presentation.links import page_url
from signalbox.models import Workplace

admin.site.site_header = admin.site.site_title = "Lineside"
admin.site.empty_value_display = "–"
admin.site.unregister([Group, User])

_ACCOUNT_HELP = {
    "username": _("The journal records it with all that the person does. It can never be changed."),
    "is_active": _("Switch this off to shut the person out. An account is never deleted."),
    "is_superuser": _("May do everything on every site, without any role."),
}


def utc_minute(time: datetime | None) -> str | None:
    """A time as text in UTC, for one that belongs to no site and so to no site's zone."""
    return f"{time:%Y-%m-%d %H:%M} UTC" if time else None


def administered_sites(request: HttpRequest) -> SiteQuerySet:
    return sites_for(request.user, Right.ADMINISTER).railway()


class GrantsOnAdministeredSites(BaseModelAdmin[Any]):
    def formfield_for_dbfield(self, db_field: Any, request: Any, **options: Any) -> Any:
        if db_field.name != "site":
            return super().formfield_for_dbfield(db_field, request, **options)
        offers_all = administers_everything(request.user)
        return SiteOrAllField(administered_sites(request), offers_all=offers_all)


class GrantInline(GrantsOnAdministeredSites, admin.TabularInline[Grant, User]):
    model = Grant
    form = RoleForm
    formset = RoleFormSet
    extra = 1


@admin.register(User)
class AccountAdmin(auth_admin.UserAdmin[User]):
    """The pages for accounts.

    The journal names people for ever, so an account is never renamed or deleted.
    """

    purpose = _("Who may log in. What each may do is set by their roles.")
    add_label = _("Add a user")
    inlines = [GrantInline]
    actions = ["hand_over", "lift_lock_out"]
    list_display = ["username", "full_name", "roles", "is_active", "last_seen"]
    list_filter = []
    fieldsets = [
        (None, {"fields": ["username", "first_name", "last_name", "email"]}),
        (None, {"fields": ["is_active", "is_superuser"]}),
    ]
    add_form_template = None
    add_fieldsets = ((None, {"fields": ("username", "password1", "password2")}),)

    @admin.display(description=_("full name"), ordering="last_name")
    def full_name(self, user: User) -> str:
        return user.get_full_name()

    @admin.display(description=_("roles"))
    def roles(self, user: User) -> str:
        return str(_("everything")) if user.is_superuser else "; ".join(map(str, user.grants.all()))

    @admin.display(description=_("last login"), ordering="last_login")
    def last_seen(self, user: User) -> str | None:
        return utc_minute(user.last_login)

    @admin.action(description=_("Lift the lock-out"), permissions=["change"])
    def lift_lock_out(self, request: HttpRequest, users: QuerySet[User]) -> None:
        for user in users:
            if reset(username=user.username):
                note("account.unlocked", user=user.username)
        self.message_user(request, _("They may try to log in again."))

    @admin.action(description=_("Hand over to single sign-on"), permissions=["hand_over"])
    def hand_over(self, request: HttpRequest, users: QuerySet[User]) -> None:
        for user in users:
            if user.is_superuser or user == request.user:
                text = _("%(name)s stays a local account, for when the provider is away.")
            else:
                accounts.hand_over(user)
                text = _("%(name)s now logs in through the provider.")
            self.message_user(request, text % {"name": user.username})

    def has_hand_over_permission(self, request: HttpRequest) -> bool:
        return bool(settings.LINESIDE_OIDC_ISSUER) and self.has_change_permission(request)

    def formfield_for_dbfield(self, db_field: Any, request: Any, **options: Any) -> Any:
        options["help_text"] = _ACCOUNT_HELP.get(db_field.name, "")
        if db_field.name == "is_superuser":
            # Django's Serbian for it is "administrator", which here is a role.
            options["label"] = _("Superuser")
        return super().formfield_for_dbfield(db_field, request, **options)

    def get_queryset(self, request: HttpRequest) -> QuerySet[User]:
        return super().get_queryset(request).prefetch_related("grants__site")

    def get_readonly_fields(self, request: HttpRequest, obj: User | None = None) -> list[str]:
        # Nobody can shut themselves out by a slip.
        own = ["is_active", "is_superuser"] if obj == request.user else []
        return ["username", *own] if obj else []

    def has_delete_permission(self, request: HttpRequest, obj: User | None = None) -> bool:
        return False

    def save_model(self, request: HttpRequest, obj: User, form: Any, change: bool) -> None:
        # Django lets only staff log in to an admin site. What they may do there is up to roles.
        obj.is_staff = True
        super().save_model(request, obj, form, change)


class SiteAdministratorsAdmin(admin.ModelAdmin[Any]):
    """Pages open to the administrator of any site. `get_queryset` keeps each to their own."""

    def has_module_permission(self, request: HttpRequest) -> bool:
        return Right.ADMINISTER in rights_anywhere(request.user)

    def has_view_permission(self, request: HttpRequest, obj: Model | None = None) -> bool:
        return self.has_module_permission(request)


class OwnSitesAdmin(SiteAdministratorsAdmin):
    """Rows that belong to a site, which its administrator may add, change and delete."""

    def get_queryset(self, request: HttpRequest) -> QuerySet[Any]:
        rows = super().get_queryset(request)
        if administers_everything(request.user):
            return rows
        return rows.filter(site__in=administered_sites(request))

    def formfield_for_foreignkey(self, db_field: Any, request: Any, **options: Any) -> Any:
        if db_field.name == "site" and not administers_everything(request.user):
            options |= {"queryset": administered_sites(request), "required": True, "help_text": ""}
        return super().formfield_for_foreignkey(db_field, request, **options)

    def has_add_permission(self, request: HttpRequest) -> bool:
        return self.has_module_permission(request)

    def has_change_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return self.has_module_permission(request)

    def has_delete_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return self.has_module_permission(request)


@admin.register(Grant)
class GrantAdmin(GrantsOnAdministeredSites, OwnSitesAdmin):
    purpose = _(
        "A viewer only looks. A maintainer works on alarms, maintenance and imports, a signaller"
        " gives commands, and both may export. An administrator may do all that, and give roles."
    )
    add_label = _("Add a role")
    form = GrantForm
    list_display = ["who", "role", "where"]
    list_select_related = ["user", "site"]
    ordering = ["user__username", "role"]

    @admin.display(description=_("person"), ordering="user__username")
    def who(self, grant: Grant) -> str:
        return grant.user.username

    @admin.display(description=_("site"))
    def where(self, grant: Grant) -> str:
        return str(grant.site or _("all sites"))

    def get_fields(self, request: HttpRequest, obj: Grant | None = None) -> Any:
        return self.list_display if obj else super().get_fields(request)

    def get_readonly_fields(self, request: HttpRequest, obj: Grant | None = None) -> Any:
        return self.list_display if obj else []

    def get_deleted_objects(self, objs: Any, request: HttpRequest) -> Any:
        # Django would also list the rows that tie a role to its group.
        return [str(grant) for grant in objs], {}, set(), []

    def has_change_permission(self, request: HttpRequest, obj: Grant | None = None) -> bool:
        return False


@admin.register(GroupRole)
class GroupRoleAdmin(GrantsOnAdministeredSites, admin.ModelAdmin[GroupRole]):
    purpose = _("Who logs in through single sign-on holds the roles of their groups.")
    add_label = _("Add a role")
    list_display = ["group", "role", "where"]
    list_select_related = ["site"]

    @admin.display(description=_("site"))
    def where(self, group_role: GroupRole) -> str:
        return str(group_role.site or _("all sites"))

    def has_change_permission(self, request: HttpRequest, obj: GroupRole | None = None) -> bool:
        return False


class WorkplaceInline(admin.TabularInline[Workplace, Site]):
    """Who works which station. The site's page has already checked that the user administers it."""

    model = Workplace
    formset = LabelledFormSet
    extra = 1

    def get_formset(self, request: HttpRequest, obj: Site | None = None, **options: Any) -> Any:
        formset = super().get_formset(request, obj, **options)
        layout = layout_at(obj) if obj else None
        # One that the layout has lost stays on offer, or saving would move its person elsewhere.
        in_use = Workplace.objects.filter(site=obj).exclude(station="")
        stations = {*(layout.stations if layout else ()), *in_use.values_list("station", flat=True)}
        formset.form.base_fields["station"] = ChoiceField(
            label=_("Workplace"),
            choices=[("", _("the centre")), *((name, name) for name in sorted(stations))],
            required=False,
            help_text=_("A signaller who is not listed here may work the whole site."),
        )
        return formset

    def has_add_permission(self, request: HttpRequest, obj: Site | None = None) -> bool:
        return True

    def has_change_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return True

    def has_delete_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return True

    def has_view_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return True


@admin.register(Site)
class SiteAdmin(SiteAdministratorsAdmin):
    purpose = _("A site is a station, a crossing or a stretch of line, with a journal of its own.")
    add_label = _("Add a site")
    form = SiteForm
    list_display = ["code", "name", "timezone", "simulated", "retired"]
    actions = ["reinstate", "retire"]

    @admin.display(description=_("Retired"), ordering="retired_at")
    def retired(self, site: Site) -> str | None:
        if site.retired_at is None:
            return None
        return format_html(
            '<a href="{}">{}</a>', page_url("search", site), utc_minute(site.retired_at)
        )

    @admin.action(description=_("Retire the ticked sites"), permissions=["add"])
    def retire(self, request: HttpRequest, sites: QuerySet[Site]) -> None:
        for site in sites:
            retirement.retire(site, request.user.get_username())
            text = _("%(site)s is retired: it takes no events, and nobody is told of its alarms.")
            self.message_user(request, text % {"site": site})

    @admin.action(description=_("Reinstate"), permissions=["add"])
    def reinstate(self, request: HttpRequest, sites: QuerySet[Site]) -> None:
        for site in sites:
            retirement.reinstate(site, request.user.get_username())
            self.message_user(request, _("%(site)s is in service.") % {"site": site})

    def get_queryset(self, request: HttpRequest) -> QuerySet[Site]:
        return administered_sites(request)

    def get_inlines(self, request: HttpRequest, obj: Site | None) -> list[Any]:
        layout = layout_at(obj) if obj and obj.simulated else None
        divided = obj is not None and Workplace.objects.filter(site=obj).exists()
        # A form that was opened before the site had stations has no rows to read.
        sent = request.method != "POST" or any(key.endswith("-TOTAL_FORMS") for key in request.POST)
        return [WorkplaceInline] if sent and (divided or (layout and layout.stations)) else []

    def get_readonly_fields(self, request: HttpRequest, obj: Site | None = None) -> list[str]:
        # Simulated history must never pass for real, nor the runtime write to a real site.
        return ["code", "simulated"] if obj else []

    def has_change_permission(self, request: HttpRequest, obj: Site | None = None) -> bool:
        return self.has_module_permission(request)

    def has_delete_permission(self, request: HttpRequest, obj: Site | None = None) -> bool:
        return False

    def save_model(self, request: HttpRequest, obj: Site, form: Any, change: bool) -> None:
        super().save_model(request, obj, form, change)
        if form.has_changed():
            type = "site.edited" if change else "site.created"
            note(type, site=obj.code, name=obj.name, timezone=obj.timezone)
