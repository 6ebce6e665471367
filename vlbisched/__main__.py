"""The start of `vlbisched` and of `python -m vlbisched`."""

import sys

from vlbisched.shadowing import refuse_shadowed_packages

_BAD_INPUT = 2  # the exit status


def main() -> None:
    try:
        refuse_shadowed_packages()
    except ImportError as error:
        print(f"vlbisched: {error}", file=sys.stderr)
        sys.exit(_BAD_INPUT)
    from vlbisched import cli

    cli.main()


if __name__ == "__main__":
    main()
