"""What is registered in a workspace, in the order of its system's file. Every run and most pages read it."""

from django.db.models import QuerySet

from market.models import Branch, Bus, Contingency, DcLine, Interface, Proxy, ReserveRequirement, Unit, Workspace
from market.prepared import prepared


@prepared
def buses(workspace: Workspace) -> QuerySet[Bus]:
    return Bus.objects.filter(workspace=workspace).order_by("pk")


@prepared
def branches(workspace: Workspace) -> QuerySet[Branch]:
    return Branch.objects.filter(workspace=workspace).order_by("pk")


@prepared
def dc_lines(workspace: Workspace) -> QuerySet[DcLine]:
    return DcLine.objects.filter(workspace=workspace).order_by("pk")


@prepared
def interfaces(workspace: Workspace) -> QuerySet[Interface]:
    return Interface.objects.filter(workspace=workspace).order_by("pk")


@prepared
def contingencies(workspace: Workspace) -> QuerySet[Contingency]:
    return Contingency.objects.filter(workspace=workspace).order_by("pk")


@prepared
def units(workspace: Workspace) -> QuerySet[Unit]:
    return Unit.objects.filter(workspace=workspace).select_related("bus", "participant").order_by("pk")


@prepared
def requirements(workspace: Workspace) -> QuerySet[ReserveRequirement]:
    return ReserveRequirement.objects.filter(workspace=workspace).order_by("pk")


@prepared
def proxies(workspace: Workspace) -> QuerySet[Proxy]:
    return Proxy.objects.filter(workspace=workspace).order_by("pk")
