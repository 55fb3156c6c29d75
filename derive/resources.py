"""Where the model files and report templates live."""

from pathlib import Path


def folder(name: str) -> Path:
    """`models` or `reports`: inside the package when installed, beside it in a checkout."""
    package = Path(__file__).resolve().parent
    shipped = package / "data" / name
    return shipped if shipped.is_dir() else package.parent / name
