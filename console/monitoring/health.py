from django.contrib.auth.decorators import login_not_required
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_safe

from market.models import Posting, Workspace


@login_not_required
@never_cache
@require_safe
def health(request: HttpRequest) -> HttpResponse:
    """Counts the dispatches that have been published."""
    return JsonResponse({"status": "ok", "runs": Posting.objects.filter(workspace__kind=Workspace.Kind.LIVE).count()})
