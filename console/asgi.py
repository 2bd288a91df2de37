import os

from django.core.asgi import get_asgi_application

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "console.settings")
pages = get_asgi_application()

# These import models, so they have to follow Django's set-up above.
from channels.routing import ProtocolTypeRouter  # noqa: E402

from console.consumers import PageConsumer  # noqa: E402
from console.guards.bodies import BodyLimit  # noqa: E402

application = ProtocolTypeRouter({"http": BodyLimit(pages), "websocket": PageConsumer.as_asgi()})
