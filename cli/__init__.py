"""The `hivcal` command. Each subcommand parses, calls one public function, and prints."""

from ._app import main

__all__ = ["main"]
