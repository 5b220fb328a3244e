"""Draw the README's picture, docs/take-map.svg, from the sample session."""

import tempfile
from pathlib import Path

import takealign
from takealign.report.curves import standalone
from takealign.report.take_map import Scale, take_map
from takealign.workflow.results import load_results

if __name__ == "__main__":
    trio = Path(__file__).with_name("trio")
    with tempfile.TemporaryDirectory() as out:
        session = takealign.prepare(trio, out, score=trio / "score.mid", to="otio")
        takealign.comp(out, auto=True, to="otio")
        picture = take_map(load_results(Path(out)), Scale(0, session.reference.duration_s, 860))
    (trio.parents[1] / "docs/take-map.svg").write_text(standalone(picture), encoding="utf-8")
