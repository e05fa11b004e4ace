"""Read a YAML file of settings."""

from pathlib import Path
from typing import Any

import yaml

from ._errors import InputError


def parse_yaml(text: str, source: str) -> Any:
    """The value that `text` holds. `source` names it in messages."""
    try:
        return yaml.safe_load(text)
    except yaml.YAMLError as error:
        raise InputError(f"{source}: not valid YAML: {error}") from None


def read_yaml(path: Path) -> dict[str, Any]:
    """The mapping that the file holds."""
    try:
        settings = parse_yaml(path.read_text(encoding="utf-8-sig"), str(path))
    except (OSError, UnicodeError) as error:
        raise InputError(f"{path}: cannot be read: {error}") from None
    if not isinstance(settings, dict):
        raise InputError(f"{path}: expected lines of the form 'key: value'")
    return settings
