"""Run the examples, and give each a page with what it drew and printed."""

import ast
import hashlib
import os
import shutil
import subprocess
import sys
import textwrap
from pathlib import Path
from typing import TYPE_CHECKING

from contents import GENERATED, ROOT, heading, write
from filelock import FileLock

if TYPE_CHECKING:
    from sphinx.application import Sphinx

EXAMPLES = sorted((ROOT / "examples").glob("*.py"))
OUTCOMES = ROOT / "build" / "examples"


def run_script(script: Path, folder: Path) -> str:
    """Run a script in `folder`, on Brian2's NumPy target, and return what it printed."""
    (folder / "brian_preferences").write_text("codegen.target = 'numpy'\n")
    commands = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(
        [sys.executable, script],
        cwd=folder,
        env=os.environ | {"PATH": commands, "MPLBACKEND": "Agg"},
        capture_output=True,
        text=True,
        timeout=600,
    )
    if done.returncode:
        raise RuntimeError(f"{script.name} failed:\n{done.stderr}")
    return done.stdout


def outcome(example: Path) -> tuple[str, list[Path]]:
    """Return an example's output and pictures. It runs again once it or netsim has changed."""
    digest = hashlib.sha256(sys.prefix.encode() + example.read_bytes())
    for package in sorted(ROOT.glob("*/py.typed")):
        for source in sorted(package.parent.rglob("*.py")):
            digest.update(source.read_bytes())
    folder = OUTCOMES / example.stem
    printed = folder / f"{digest.hexdigest()}.txt"
    OUTCOMES.mkdir(parents=True, exist_ok=True)
    with FileLock(f"{folder}.lock"):  # the tests share these runs with the manual
        if not printed.exists():
            shutil.rmtree(folder, ignore_errors=True)
            folder.mkdir()
            printed.write_text(run_script(example, folder))
    pictures = sorted(folder.glob("*.png")) or sorted(folder.glob("*/*.png"))
    return printed.read_text(), pictures


def _write_gallery(app: "Sphinx") -> None:
    overview = [
        *heading("Gallery of examples"),
        "Each example is a script in ``examples/``. Click on its name to see its code.",
        "",
    ]
    for example in EXAMPLES:
        summary = (ast.get_docstring(ast.parse(example.read_text())) or "").partition("\n\n")[0]
        printed, pictures = outcome(example)
        shown = [
            f".. image:: /{os.path.relpath(picture, GENERATED.parent)}\n   :alt: {picture.stem}\n"
            for picture in pictures
        ]
        output = ["::", "", textwrap.indent(printed, "   "), ""] if printed.strip() else []
        source = [f".. literalinclude:: /../examples/{example.name}", "   :language: python"]
        write(
            f"gallery/{example.stem}",
            [*heading(example.name), summary, "", *shown, *output, *source],
        )
        overview += [
            *heading(f":doc:`gallery/{example.stem}`", "-"),
            summary,
            "",
            *(shown[:1] or output),
        ]
    overview += [".. toctree::", "   :hidden:", "", *(f"   gallery/{x.stem}" for x in EXAMPLES)]
    write("gallery", overview)


def setup(app: "Sphinx") -> None:
    """Write the pages before Sphinx looks for them."""
    app.connect("builder-inited", _write_gallery)
