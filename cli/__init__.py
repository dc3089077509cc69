"""The tap command: parse, call the library, print."""

from .process import main

__all__ = ["main"]
