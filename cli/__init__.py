"""The tap command: parse, call the library, print."""

from tap.cli.process import main

__all__ = ["main"]
