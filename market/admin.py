"""The Django admin manages accounts only. The market is changed through its operations, which audit."""

from django.contrib import admin
from django.contrib.auth.admin import UserAdmin
from django.contrib.auth.models import Group, User

from market.models import Account


class AccountInline(admin.StackedInline):
    model = Account


class UserWithAccountAdmin(UserAdmin):
    inlines = [AccountInline]
    list_display = ("username", "account__role", "account__participant", "is_active")
    list_filter = ("account__role", "is_active")


admin.site.site_header = admin.site.site_title = "Basepoint accounts"
admin.site.unregister([Group, User])
admin.site.register(User, UserWithAccountAdmin)
