import takealign
from takealign.cli import options, terminal


def export(
    out: options.Results,
    to: options.To = options.DEFAULT_TO,
    lanes: options.Lanes = False,
    follow_reference: options.FollowReference = False,
    rendered_fades: options.RenderedFades = False,
    collect: options.Collect = False,
    media_root: options.MediaRoot = None,
    jobs: options.Jobs = None,
) -> None:
    """Write the DAW files again, without analysing again."""
    with terminal.working() as progress:
        written = takealign.export(
            out,
            to=[to],
            lanes=lanes,
            follow_reference=follow_reference,
            rendered_fades=rendered_fades,
            collect=collect,
            media_root=media_root,
            jobs=jobs,
            progress=progress,
        )
    for path in written:
        terminal.say(f"Wrote {terminal.shown(path)}")
