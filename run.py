"""Set up a private environment in .venv, then run a command in it. Needs only Python 3.11 or later.

python run.py example       solve examples/metal-works.json and draw it
python run.py test [...]    run the tests; further words go to pytest
python run.py ...           any other words go to jaxopt-cells
"""

import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
PYTHON = ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
WORKERS = ["-n", "2", "--dist", "worksteal"]  # neighbouring tests stay together, and share compiled code


def install(extra: str) -> None:
    """Install the checkout with `extra`, unless that was done for this pyproject.toml."""
    stamp = ENVIRONMENT / f"installed-{extra}"
    state = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + bytes(ROOT)).hexdigest()
    if PYTHON.exists() and stamp.exists() and stamp.read_text() == state:
        return
    print(f"Installing into {ENVIRONMENT}; this takes a minute, once.", file=sys.stderr)
    try:
        if not PYTHON.exists() or not any(ENVIRONMENT.glob("installed-*")):
            venv.create(ENVIRONMENT, with_pip=True)
        subprocess.run([PYTHON, "-m", "pip", "install", "--quiet", "-e", f".[{extra}]"], cwd=ROOT, check=True)
    except subprocess.CalledProcessError:
        sys.exit("The installation failed; the messages above say why.")
    stamp.write_text(state)


def main(words: list[str]) -> int:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("jaxopt-cells needs Python 3.11 or later.")
    if not words:
        sys.exit(__doc__)
    if words[0] == "test":
        install("test")
        # The tests start many commands, which would each do this anew where Python writes no bytecode.
        subprocess.call([PYTHON, "-m", "compileall", "-q", "jaxopt_cells", "kernels"], cwd=ROOT)
        return subprocess.call([PYTHON, "-m", "pytest", *WORKERS, *words[1:]], cwd=ROOT)
    if words[0] == "example":
        example = str(ROOT / "examples" / "metal-works.json")
        words = ["solve", example, "--output", "plan.json", "--plot", "plan.png", *words[1:]]
    install("exact")
    with subprocess.Popen([str(PYTHON), "-m", "jaxopt_cells", *words]) as process:
        while True:
            try:
                return process.wait()
            except KeyboardInterrupt:  # the solver got it too, and is writing its best plan
                continue


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
