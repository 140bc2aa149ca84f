import ast
import configparser
import pkgutil
import subprocess
import sys
import zipfile
from collections import Counter

import pytest
from build_zip import build_zip
from checkout import ROOT

from silvascope.algorithms.version import VERSION

JOBS = {"download", "composite", "species", "inventory", "matching", "indices", "health", "crowns"}
JOBS |= {"description", "dieback", "estimation", "traits", "sample", "released"}
SOURCES = sorted(ROOT.glob("algorithms/**/*.py"))


def imports(path):
    package = path.relative_to(ROOT).parts[:-1]
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (tuple(alias.name.split(".")) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = package[: len(package) - node.level + 1] if node.level else ()
            module = tuple(node.module.split(".")) if node.module else ()
            yield from ((*base, *module, alias.name) for alias in node.names)


def test_methods_import_no_qgis_and_no_pickle():
    banned = {"qgis", "PyQt5", "PyQt6", "processing_provider", "ui", "silvascope", "pickle"}
    assert [(p.name, name) for p in SOURCES for name in imports(p) if name[0] in banned] == []


def test_common_parts_import_no_job():
    common = [path for path in SOURCES if path.relative_to(ROOT).parts[1] not in JOBS]
    assert len(common) > 20
    used = {name[1] for path in common for name in imports(path) if name[0] == "algorithms"}
    assert not used & JOBS


def test_no_two_classes_have_one_name():
    trees = (ast.parse(path.read_text("utf-8")) for path in SOURCES)
    names = Counter(n.name for tree in trees for n in tree.body if isinstance(n, ast.ClassDef))
    assert [name for name, count in names.items() if count > 1] == []


def test_benchmarks_and_scripts_import_names_that_exist():
    for path in [*ROOT.glob("bench/*.py"), *ROOT.glob("scripts/**/*.py")]:
        for name in imports(path):
            if name[:2] == ("silvascope", "algorithms"):
                pkgutil.resolve_name(".".join(name))


def test_every_method_package_is_installed_by_pip():
    listed = (ROOT / "pyproject.toml").read_text("utf-8")
    packages = {".".join(path.relative_to(ROOT).parts[:-1]) for path in SOURCES}
    assert [name for name in packages if f'"silvascope.{name}"' not in listed] == []


def test_zip_meets_the_repository_rules(tmp_path):
    path = build_zip(tmp_path)
    with zipfile.ZipFile(path) as archive:
        names = archive.namelist()
        metadata = configparser.ConfigParser()
        metadata.read_string(archive.read("silvascope/metadata.txt").decode())
    assert path.name == f"silvascope-{VERSION}.zip"
    assert path.stat().st_size < 25e6
    assert {name.split("/")[0] for name in names} == {"silvascope"}
    assert "silvascope/LICENSE" in names
    assert not [n for n in names if "/." in n or "/test/" in n or "__pycache__" in n]
    assert metadata["general"]["qgisMaximumVersion"] == "4.99"


@pytest.mark.parametrize(
    ("module", "unwanted"),
    [
        ("plugin, silvascope.ui.menu", {"scipy", "sklearn", "matplotlib", "onnxruntime"}),
        ("algorithms.species.mapping", {"qgis", "sklearn"}),
    ],
)
def test_imports_stay_light(module, unwanted):
    code = f"import sys, checkout, silvascope.{module}; print(*sys.modules)"
    done = subprocess.run(
        [sys.executable, "-c", code],
        cwd=ROOT / "scripts",
        capture_output=True,
        text=True,
        check=True,
    )
    assert not unwanted & set(done.stdout.split())
