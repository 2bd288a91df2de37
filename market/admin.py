"""The Django admin manages only accounts and tokens. The market is changed through its operations, which audit."""

from typing import Any

from django.contrib import admin
from django.contrib.auth.admin import UserAdmin
from django.contrib.auth.models import Group, User
from django.db.models import QuerySet
from django.http import HttpRequest

from market.models import Account, Token
from market.operations.tokens import revoke_token


class AccountInline(admin.StackedInline):
    model = Account


class UserWithAccountAdmin(UserAdmin):
    inlines = [AccountInline]
    list_display = ("username", "account__role", "account__participant", "is_active")
    list_filter = ("account__role", "is_active")


@admin.register(Token)
class TokenAdmin(admin.ModelAdmin):
    """A token is issued with `basepoint token issue`, and never edited."""

    list_display = fields = ("id", "account", "scopes", "state", "issued_at", "expires_at", "revoked_at", "revoked_by")
    list_display_links = None
    list_select_related = ("account__user",)
    actions = ("revoke",)

    @admin.action(description="Revoke selected tokens", permissions=["revoke"])
    def revoke(self, request: HttpRequest, tokens: QuerySet[Token]) -> None:
        for token in tokens:
            revoke_token(request.user.get_username(), token)
        self.message_user(request, "They are revoked.")

    def has_revoke_permission(self, request: HttpRequest) -> bool:
        return super().has_change_permission(request)

    def get_actions(self, request: HttpRequest) -> dict[str, Any]:
        """Deleting stays allowed, as deleting a user needs that, but is not offered: revoking is what is audited."""
        return {name: action for name, action in super().get_actions(request).items() if name == "revoke"}

    def has_add_permission(self, request: HttpRequest) -> bool:
        return False

    def has_change_permission(self, request: HttpRequest, obj: Token | None = None) -> bool:
        return False


admin.site.site_header = admin.site.site_title = "Basepoint accounts"
admin.site.unregister([Group, User])
admin.site.register(User, UserWithAccountAdmin)
