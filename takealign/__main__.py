"""The `takealign` program."""

from takealign.util import process


def main() -> None:
    """Set the process up, which must come before the command line loads numpy, and run that."""
    process.tune()
    from takealign import cli

    cli.main()


if __name__ == "__main__":
    main()
