"""The bundled cases and drills. README.md, beside this file, says where their numbers come from."""

from pathlib import Path

__all__ = ["bundled_cases", "bundled_drills"]

_HERE = Path(__file__).parent


def bundled_cases() -> dict[str, Path]:
    """The folder of each bundled case, by name."""
    return {folder.name: folder for folder in sorted((_HERE / "cases").iterdir()) if folder.is_dir()}


def bundled_drills() -> dict[str, Path]:
    """The file of each bundled drill, by name."""
    return {file.stem: file for file in sorted((_HERE / "drills").glob("*.toml"))}
