import subprocess
import sys
from graphlib import TopologicalSorter
from pathlib import Path

import grimp


def test_the_contracts_in_pyproject_hold():
    command = [Path(sys.executable).parent / "lint-imports", "--no-cache"]
    done = subprocess.run(command, cwd=Path(__file__).parents[1], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


def test_no_files_import_each_other_in_a_circle():
    """Imports inside functions count, and so do those only for types. A circle raises CycleError, which names it."""
    graph = grimp.build_graph("geoloc", "geolocd", cache_dir=None)
    imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    order = list(TopologicalSorter(imports).static_order())
    assert order.index("geoloc.errors") < order.index("geolocd.cli")
