"""Draw the README's picture, docs/take-map.svg, from the sample session."""

import tempfile
from pathlib import Path

import takealign
from takealign.deliveries.report import overview_of
from takealign.project.workspace import open_workspace
from takealign.report.curves import standalone
from takealign.report.take_map import Scale, take_map
from takealign.results.current import bring_up_to_date
from takealign.util.parallel import Workers

if __name__ == "__main__":
    trio = Path(__file__).with_name("trio")
    with tempfile.TemporaryDirectory() as out:
        session = takealign.prepare(trio, out, score=trio / "score.mid", to="otio")
        takealign.comp(out, auto=True, to="otio")
        with open_workspace(Path(out).resolve(), Workers()) as work:
            overview = overview_of(work, bring_up_to_date(work), [])
        picture = take_map(overview, Scale(0, session.reference.duration_s, 860))
    (trio.parents[1] / "docs/take-map.svg").write_text(standalone(picture), encoding="utf-8")
