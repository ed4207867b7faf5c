"""`sap verify`."""

from pathlib import Path
from typing import Annotated

import typer

from sap.cli import console, options
from sap.pipelines.commands.verify import verify


def command(
    out: Annotated[Path, typer.Argument(metavar="OUT", help="The output folder of a run.")],
    data: Annotated[Path | None, typer.Option(metavar="DIR", help="Check this database too.")] = None,
    json: options.Json = False,
    quiet: options.Quiet = False,
) -> None:
    """Check that the files in OUT are those that its manifest records. Exits 1 and names any that differ.

    Example: sap verify output/my-study --data sdtm
    """
    checked, differences = verify(out, data)
    if json:
        console.answer({"out": out, "checked": checked, "differences": differences})
    console.problems(f"{difference}." for difference in differences)
    if not (differences or quiet):
        console.say(f"All {checked} files agree with the manifest of {out}.")
    raise typer.Exit(1 if differences else 0)
