"""The `glare` program. It sets up the process before the command line imports anything."""

from glare.dedication import dedicate


def main() -> None:
    dedicate()
    from glare import cli

    cli.main()


if __name__ == "__main__":
    main()
