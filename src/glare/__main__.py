"""The `glare` program. It sets up the process before the command line imports anything."""

import sys

from glare import interrupts, process_settings


def main() -> None:
    try:
        with interrupts.watched():
            process_settings.apply()
            from glare import cli
    except KeyboardInterrupt:
        sys.stderr.write(f"{interrupts.NOTHING_PUBLISHED}\n")
        sys.exit(interrupts.EXIT_STATUS)
    cli.main()


if __name__ == "__main__":
    main()
