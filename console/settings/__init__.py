"""Django's settings. docs/commands.md lists the environment variables that change them."""

import os
from importlib.resources import files

import console
from console.settings.operating import *  # noqa: F403
from console.settings.security import *  # noqa: F403
from console.settings.services import *  # noqa: F403
from market.home import bundled_folder, home_folder

BASEPOINT_HOME = home_folder()
# A run that takes this much longer than its own time limit is taken to have hung.
BASEPOINT_RUN_GRACE_SECONDS = float(os.environ.get("BASEPOINT_RUN_GRACE_SECONDS", "30"))

INSTALLED_APPS = [
    "console",
    "market",
    "django.contrib.admin",
    "django.contrib.auth",
    "django.contrib.contenttypes",
    "django.contrib.messages",
    "django.contrib.sessions",
    "django.contrib.staticfiles",
    "ninja",
]
ROOT_URLCONF = "console.urls"
ASGI_APPLICATION = "console.asgi.application"
DEFAULT_AUTO_FIELD = "django.db.models.BigAutoField"

TEMPLATES = [
    {
        "BACKEND": "django.template.backends.django.DjangoTemplates",
        "DIRS": [bundled_folder(console.__file__, "templates")],
        "APP_DIRS": True,
        "OPTIONS": {
            "context_processors": [
                "django.template.context_processors.request",
                "django.contrib.auth.context_processors.auth",
                "django.contrib.messages.context_processors.messages",
            ],
        },
    }
]
STATIC_URL = "/static/"
STATICFILES_DIRS = [bundled_folder(console.__file__, "static"), ("plotly", str(files("plotly") / "package_data"))]
# Served from where they are installed, so that there is no collecting step to forget.
SERVESTATIC_USE_FINDERS = True

LOGIN_URL = "sign-in"
LOGIN_REDIRECT_URL = "home"
LOGOUT_REDIRECT_URL = "sign-in"

USE_I18N = False
USE_TZ = True
TIME_ZONE = "UTC"
