"""verovio, as a program of its own, so that a score which crashes it takes nothing else down.

It reads a JSON list of MusicXML documents, and writes one with an SVG for each system.
"""

import json
import sys


def main() -> None:
    """Draw with the options that the first argument gives as JSON."""
    import verovio

    verovio.enableLog(verovio.LOG_OFF)
    toolkit = verovio.toolkit()
    toolkit.setOptions(json.loads(sys.argv[1]))
    pages = []
    for document in json.load(sys.stdin.buffer):
        if not toolkit.loadData(document):
            sys.exit(1)
        pages += [toolkit.renderToSVG(n) for n in range(1, toolkit.getPageCount() + 1)]
    # A last line of its own, since the library may have printed something too.
    sys.stdout.write(f"\n{json.dumps(pages)}")


if __name__ == "__main__":
    main()
