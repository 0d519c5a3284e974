import ast

import pytest
from lines import ROOT

MAY_IMPORT = {
    "dsl": set(),
    "checker.witness": {"dsl"},
    "checker.railway": {"dsl"},
    "checker.encode": {"dsl", "checker.railway"},
    "checker.engines": {"dsl", "checker.railway", "checker.encode"},
    "checker.tasks": {
        "dsl",
        "checker.witness",
        "checker.railway",
        "checker.encode",
        "checker.engines",
    },
    "checker.render": {"dsl", "checker.witness"},
}


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            yield node.module
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


@pytest.mark.parametrize("layer", MAY_IMPORT)
def test_imports_run_one_way(layer):
    modules = [
        module for path in (ROOT / layer.replace(".", "/")).glob("*.py") for module in imports(path)
    ]
    own = [module for module in modules if module.split(".")[0] in ("dsl", "checker")]
    assert own
    assert [m for m in own if not m.startswith((layer, *MAY_IMPORT[layer]))] == []
