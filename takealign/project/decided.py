"""decisions.json, which only the user's own actions change."""

from pathlib import Path

from takealign.model.decision_log import Decisions
from takealign.project import documents
from takealign.project.folder import OutFolder

DECISIONS = "decisions.json"


def load_decisions(out: Path) -> Decisions:
    path = out / DECISIONS
    remedy = "Mend it, or remove it to start again without your decisions."
    return documents.load(path, Decisions, remedy) if path.exists() else Decisions()


def save_decisions(folder: OutFolder, decisions: Decisions) -> None:
    documents.save(folder, DECISIONS, decisions)
