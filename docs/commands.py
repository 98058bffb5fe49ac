"""Prints the command reference, from the commands' own help."""

import contextlib
import io

from seisblend.cli.app import COMMANDS, main


def reference() -> str:
    page = [
        "# Commands\n\n"
        "This page is the output of `seisblend COMMAND --help`. A fault in the input gives "
        "one message on standard\nerror and exit status 1; a fault in the command line gives 2.\n\n"
        "`seisblend --install-completion` makes the Tab key complete commands, options and their values in\n"
        "bash, zsh, fish and PowerShell. `--show-completion` prints the script instead.\n"
    ]
    for name in COMMANDS:
        with contextlib.redirect_stdout(io.StringIO()) as text, contextlib.suppress(SystemExit):
            main([name, "--help"])
        page.append(f"## {name}\n\n```text\n{text.getvalue()}```\n")
    return "\n".join(page)


if __name__ == "__main__":
    print(reference(), end="")
