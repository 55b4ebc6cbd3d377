from graphlib import TopologicalSorter

import grimp

PACKAGES = "taco", "ctop_data", "broadcast", "agents", "regulator", "deploy", "dctop"


def test_no_files_import_each_other_in_a_circle():
    """The contracts of `make lint` compare siblings. This covers each `__init__.py` too."""
    graph = grimp.build_graph(*PACKAGES, cache_dir=None)  # imports in functions and for types count
    imports = {name: graph.find_modules_directly_imported_by(name) for name in graph.modules}
    assert "ctop_data.cost.kinds" in imports["ctop_data.scenario"]
    assert len([*TopologicalSorter(imports).static_order()]) == len(imports)
