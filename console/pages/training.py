"""The training sessions, and the drills from which one can be set up."""

from console.live import Page
from console.pages.session import state_of
from console.viewer import Viewer
from console.widgets import marks
from console.widgets.tables import Column, Table
from market.access import Right
from market.models import Session
from market.training.drills import Drill, on_the_shelf


def training(viewer: Viewer) -> Page:
    context = {"sessions": _sessions(viewer), "drills": viewer.may(Right.TRAIN) and _drills(viewer)}
    return Page("training", "Training", context)


def _sessions(viewer: Viewer) -> Table:
    def address(session: Session, name: str) -> str:
        return viewer.url_in(session.workspace.slug, name)

    def buttons(session: Session) -> str:
        offered = [marks.link_button(address(session, "session"), "Enter", session)]
        if session.workspace.has_ended or viewer.may(Right.TRAIN):
            offered.append(marks.link_button(address(session, "debrief"), "Debrief", session))
        if viewer.may(Right.TRAIN):
            question = f"Delete “{session}”, with its runs and its debrief?"
            offered.append(marks.post_button(viewer.url("delete-session", session.pk), "Delete", session, question))
        return marks.together(offered)

    columns = [
        Column("Session", str, wraps=True),
        Column("Kind", lambda session: "Drill" if session.objectives else "Fork"),
        Column("Rules", lambda session: session.workspace.rules),
        Column("State", lambda session: state_of(session.workspace)),
        Column("Its time", lambda session: f"{session.workspace.local(session.workspace.reached):%d %b %Y %H:%M}"),
        Column("Trainer", lambda session: session.trainer),
        Column("", show=buttons),
    ]
    rows = list(Session.objects.select_related("workspace").order_by("-pk"))
    empty = "There is none. A trainer sets one up from a drill, or by forking a run."
    return Table(viewer, "sessions", "Sessions", columns, rows, empty, page_rows=10)


def _drills(viewer: Viewer) -> Table:
    shelf = on_the_shelf()

    def of(field: str) -> Column:
        return Column(field.capitalize(), lambda key: getattr(shelf[key], field, key if field == "name" else None))

    def briefing(key: str) -> str:
        return (
            drill.briefing.partition("\n\n")[0]
            if isinstance(drill := shelf[key], Drill)
            else f"Cannot be read: {drill}"
        )

    def button(key: str) -> str:
        drill = shelf[key]
        return (
            marks.dialog_button(viewer.url("start-drill", key), "Set up", drill.name)
            if isinstance(drill, Drill)
            else ""
        )

    columns = [
        of("name"),
        Column("Briefing", briefing, wraps=True),
        of("rules"),
        of("minutes"),
        Column("", show=button),
    ]
    return Table(viewer, "drills", "Drills", columns, list(shelf), "There are no drills.")
