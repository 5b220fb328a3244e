import takealign
from takealign.cli import options, terminal
from takealign.cli.remembered import Given, remembered
from takealign.model.options import DeliveryOptions


@remembered((DeliveryOptions, ()), to="those last written")
def export(given: Given, out: options.Results, jobs: options.Jobs = None) -> None:
    """Write the DAW files again, with your decisions."""
    with terminal.working() as progress:
        files = takealign.export(out, **given, jobs=jobs, progress=progress)
    for path in files:
        terminal.say(f"Wrote {terminal.shown(path)}")
    terminal.end()
