"""Set chansounder up in a private environment beside this file, on a machine that has only Python, and use it.

python bootstrap.py demo    (or any other chansounder command)
python bootstrap.py test    (further arguments go to pytest)
python bootstrap.py lint
python bootstrap.py docs    (build the manual into site/; a broken link fails it)
"""

import os
import subprocess
import sys
import venv
from pathlib import Path

PROJECT = Path(__file__).resolve().parent
ENVIRONMENT = Path(os.environ.get("CHANSOUNDER_ENVIRONMENT", PROJECT / ".venv"))
SCRIPTS = ENVIRONMENT / ("Scripts" if os.name == "nt" else "bin")
LINTERS = (["ruff", "check"], ["ruff", "format", "--check"], ["mypy"], ["lint-imports"])


def install(extra: str) -> None:
    """Does nothing if this very pyproject.toml is installed already."""
    stamp, wanted = ENVIRONMENT / f"installed-{extra or 'core'}", (PROJECT / "pyproject.toml").read_bytes()
    if stamp.exists() and stamp.read_bytes() == wanted:
        return
    print(f"Installing chansounder into {ENVIRONMENT}. This happens once.", flush=True)
    if not any(SCRIPTS.glob("pip*")):
        venv.create(ENVIRONMENT, with_pip=True, symlinks=os.name != "nt")
    pip = [SCRIPTS / "python", "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
    subprocess.run([*pip, "--editable", f".[{extra}]" if extra else "."], cwd=PROJECT, check=True)
    stamp.write_bytes(wanted)


def call(command: list, folder: Path) -> int:
    process = subprocess.Popen([SCRIPTS / command[0], *command[1:]], cwd=folder)
    while True:
        try:
            return process.wait()
        except KeyboardInterrupt:  # the child has it too, and must get the time to switch RF off
            continue


def main(arguments: list) -> int:
    task = arguments[0] if arguments else "--help"
    install(task if task in ("test", "lint", "docs") else "")
    if task == "test":
        return call(["python", "-m", "pytest", *(arguments[1:] or ["--numprocesses=auto", "--quiet"])], PROJECT)
    if task == "lint":
        return max([call(linter, PROJECT) for linter in LINTERS])
    if task == "docs":
        return call(["python", "-m", "mkdocs", "build", *arguments[1:]], PROJECT)
    return call(["python", "-m", "chansounder", task, *arguments[1:]], Path.cwd())


if __name__ == "__main__":
    if sys.version_info < (3, 11):  # noqa: UP036 - this runs before pip can check the version
        sys.exit("chansounder needs Python 3.11 or later.")
    try:
        sys.exit(main(sys.argv[1:]))
    except subprocess.CalledProcessError:
        sys.exit("The installation failed. The messages above say why.")
