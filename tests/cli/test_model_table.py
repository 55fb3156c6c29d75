import runpy
from pathlib import Path

ROOT = Path(__file__).parents[2]


def test_the_table_of_models_is_current():
    page = runpy.run_path(str(ROOT / "tools" / "model_table.py"))["page"]
    assert (ROOT / "docs" / "models.md").read_text(encoding="utf-8") == page(), "run `make docs`"
