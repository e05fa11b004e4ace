import ast
import re
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

ROOT = Path(__file__).parents[1]
# A folder imports only from those after it.
ORDER = [
    "cli",
    "report",
    "pipeline",
    "estimators",
    "cluster_profiles",
    "scoring",
    "simulator",
    "priors",
    "data",
]
PURE = {"estimators", "scoring", "simulator", "priors"}
FOLDERS = [file.parent.name for file in ROOT.glob("*/__init__.py")]


def imports():
    """(file, absolute module name) for every import in the product."""
    for file in (file for folder in FOLDERS for file in (ROOT / folder).rglob("*.py")):
        path = file.relative_to(ROOT)
        if "examples" in path.parts:
            continue
        for node in ast.walk(ast.parse(file.read_text())):
            if isinstance(node, ast.Import):
                yield from ((path, alias.name) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                base = ["hivcal", *path.parts[: -node.level]] if node.level else []
                assert node.level or not node.module.startswith("hivcal"), f"{path}: not relative"
                for alias in node.names:
                    yield path, ".".join(filter(None, [*base, node.module, alias.name]))


def test_folders_import_only_downwards():
    pairs = {
        (path.parts[0], name.split(".")[1])
        for path, name in imports()
        if name.startswith("hivcal.")
    }
    assert ("pipeline", "simulator") in pairs
    assert not [(user, used) for user, used in pairs if ORDER.index(used) < ORDER.index(user)]
    assert ("simulator", "scoring") not in pairs


def test_only_the_store_knows_zarr_and_the_pure_folders_know_no_dask():
    found = list(imports())
    assert {str(path) for path, name in found if re.match(r"zarr\b", name)} == {
        "pipeline/_store.py"
    }
    assert not {p.parts[0] for p, name in found if re.match(r"dask|distributed", name)} & PURE


def test_the_wheel_holds_every_module_and_data_file(tmp_path):
    source = tmp_path / "source"
    for folder in FOLDERS:
        shutil.copytree(
            ROOT / folder, source / folder, ignore=shutil.ignore_patterns("__pycache__")
        )
    files = {f"hivcal/{p.relative_to(source)}" for p in source.rglob("*") if p.is_file()}
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, source)
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "-o", tmp_path, source]
    subprocess.run(build, check=True, capture_output=True, cwd=tmp_path)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        assert {name for name in wheel.namelist() if name.startswith("hivcal/")} == files
