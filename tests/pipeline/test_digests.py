import ast
import re

from frailgrad.pipeline.digests import code_used, library_versions, module_files
from frailgrad.resources import PACKAGE


def test_the_code_of_a_step_includes_templates_and_nothing_later():
    fitting = code_used(*module_files("frailgrad.study.fit"))
    assert PACKAGE / "models/frailties/__init__.py" in fitting
    assert not {path.parent.name for path in fitting} & {"valuation", "report", "papers"}
    page = code_used(*module_files("frailgrad.report.study_page"))
    assert PACKAGE / "report/templates/page.css" in page


def test_libraries_are_found_from_imports_of_any_form_and_from_their_requirements(tmp_path):
    law = tmp_path / "law.py"
    law.write_text(
        "import math, mpmath as mp\ndef f():\n    from PIL import Image\nimport jinja2\n"
    )
    assert set(library_versions([law])) == {"python", "mpmath", "pillow", "jinja2", "markupsafe"}


def test_no_prose_is_taken_for_an_import():
    """An unknown name sets off a search of every installed package, which slows each run."""
    for path in PACKAGE.rglob("*.py"):
        tree = ast.parse(path.read_text("utf-8"))
        texts = [node.value for node in ast.walk(tree) if isinstance(node, ast.Constant)]
        assert not any(re.search(r"(?m)^\s*import \w", str(text)) for text in texts), path
