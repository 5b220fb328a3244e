"""decisions.json, which only the user's own actions change."""

from pathlib import Path

from takealign.decisions import Decisions
from takealign.store import documents
from takealign.store.folder import OutFolder

DECISIONS = "decisions.json"


def load_decisions(out: Path) -> Decisions:
    path = out / DECISIONS
    remedy = "Mend it, or remove it to start again without your decisions."
    return documents.load(path, Decisions, remedy) if path.exists() else Decisions()


def save_decisions(folder: OutFolder, decisions: Decisions) -> None:
    documents.save(folder, DECISIONS, decisions)
