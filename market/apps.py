from django.apps import AppConfig
from django.db.models.signals import post_migrate, pre_delete


class MarketConfig(AppConfig):
    name = "market"

    def ready(self) -> None:
        # These import models, so they have to follow their loading.
        from market import sealing
        from market.upkeep import journal

        journal.listen()
        post_migrate.connect(sealing.refuse_updates, sender=self)
        pre_delete.connect(sealing.refuse_deletion, sender=self.get_model("AuditEntry"))
