"""The `dctop` command."""

import sys

from dctop import installation


def main() -> None:
    try:
        with installation.own_imports():
            from dctop import cli

            cli.main()
    except installation.InstallationError as error:
        sys.exit(f"dctop: {error}")


if __name__ == "__main__":
    installation.leave_out_working_folder()
    main()
