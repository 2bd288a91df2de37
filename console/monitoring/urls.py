from django.urls import path

from console.monitoring import health, metrics

urlpatterns = [
    path("healthz", health.health, name="health"),
    path("readyz", health.readiness, name="readiness"),
    path("metrics", metrics.metrics, name="metrics"),
]
