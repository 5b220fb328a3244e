"""takes.csv: a row for each pass."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from takealign.model.bars import bar_range
from takealign.model.ratings import Rated, by_pass, summary
from takealign.model.session import REJECTED, Session
from takealign.model.wording import guess_words
from takealign.util.spreadsheet import Cell, write_csv
from takealign.util.text import clock

_TITLES = (
    "take pass status ref_start_s ref_end_s take_start_s take_end_s tempo level_db tuning_cents "
    "confidence verdict reason scene take_number circled note file first_bar last_bar "
    "unplaced guesses copy_of lacks rating notes cues"
)


def write_takes(path: Path, session: Session, ratings: Sequence[Rated] = ()) -> None:
    """Write the table. A take with no pass has one row, which gives the reason."""
    write_csv(path, [_TITLES.split(), *_rows(session, by_pass(ratings))])


def _rows(session: Session, said: dict[str, list[Rated]]) -> Iterator[list[Cell]]:
    for take in session.takes:
        slate: list[Cell] = [
            take.scene,
            take.take_number,
            "yes" if take.circled else "",
            take.note,
            take.files[0],
        ]
        left: list[Cell] = [
            "; ".join(stretch.times for stretch in take.unplaced),
            "; ".join(guess_words(stretch) for stretch in take.unplaced),
        ]
        cues = "; ".join(f"{clock(cue.at_s)} {cue.words}" for cue in take.cues)
        if not take.all_passes:
            blank: list[Cell] = [None] * 9
            yield [
                take.name,
                None,
                take.status,
                *blank,
                take.reason,
                *slate,
                None,
                None,
                *left,
                *blank[:4],
                cues,
            ]
        for p in take.all_passes:
            status, reason = ("discarded", REJECTED) if p in take.rejected else ("placed", None)
            times = [round(t, 2) for t in (p.ref_start_s, p.ref_end_s, p.map[0][0], p.map[-1][0])]
            measures = [p.tempo, p.level_db, p.tuning_cents, p.confidence]
            bars = bar_range(session.bars, p.ref_start_s, p.ref_end_s)
            found: list[Cell] = [status, *times, *measures, p.verdict, reason]
            original = take.copy_of.get(p.number)
            limits = original.name if original else None, "; ".join(p.lacks)
            rating = map(
                "; ".join, summary(said.get(f"{take.name} pass {p.number}", []), session.bars)
            )
            yield [take.name, p.number, *found, *slate, *bars, *left, *limits, *rating, cues]
