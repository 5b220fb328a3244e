"""Bars where there is no score, filled in between those that the user has marked."""

from takealign.model.session import Session
from takealign.project.workspace import Workspace


def with_marked_bars(session: Session, work: Workspace) -> tuple[Session, dict[int, str]]:
    """Give the session with those bars, and say which marks wait."""
    return session, {}
