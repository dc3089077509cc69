"""tap example"""

from importlib.resources import files
from typing import Annotated

import typer

import tap


def example(
    name: Annotated[str | None, typer.Argument(help="Leave it out to list the examples.")] = None,
) -> None:
    """List the example networks, or print one as YAML."""
    entries = (entry for entry in files("tap.networks").iterdir() if entry.name.endswith(".yaml"))
    texts = {entry.name.removesuffix(".yaml"): entry.read_text("utf-8") for entry in entries}
    if name is None:
        for known, text in sorted(texts.items()):
            print(f"{known:<8}{text.splitlines()[0].removeprefix('# ')}")
    elif name in texts:
        print(texts[name], end="")
    else:
        raise tap.InputError(
            f"There is no example {name!r}. Use one of: {', '.join(sorted(texts))}."
        )
