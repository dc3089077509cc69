"""The flag --value-of-time."""

from typing import Annotated

import typer

from tap.errors import InputError, shown

ValueOfTimeFlag = Annotated[
    list[str] | None,
    typer.Option(
        "--value-of-time",
        metavar="[CLASS=]V",
        help="The money for a vehicle-hour, to give benefits in money. Repeat it for each class.",
    ),
]


def parsed(given: list[str] | None) -> float | dict[str, float] | None:
    values: dict[str, float] = {}
    for text in given or ():
        name, _, number = (part.strip() for part in text.rpartition("="))
        if name in values or (values and "" in (name, *values)):
            raise InputError("--value-of-time: give one number, or CLASS=V once for each class.")
        try:
            values[name] = float(number)
        except ValueError:
            raise InputError(
                f"--value-of-time: {shown(number)} is not a number. Write it as in 12.5, or "
                "truck=30 for a class."
            ) from None
    return values.get("", values or None)
