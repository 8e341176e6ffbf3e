"""Installs from a built wheel and from a git URL, into clean venvs outside the checkout, and uses it."""

import subprocess
import tempfile
import venv
from pathlib import Path

ROOT = Path(__file__).parents[1]


def _check(folder: Path, *, from_wheel: bool) -> None:
    def run(program: str, *words: object) -> str:
        command = [str(folder / "venv" / "bin" / program), *map(str, words)]
        return subprocess.run(command, cwd=folder, check=True, stdout=subprocess.PIPE, text=True).stdout

    venv.create(folder / "venv", with_pip=True)
    if from_wheel:
        run("pip", "wheel", "--quiet", "--no-deps", ROOT)
    run(
        "pip",
        "install",
        "--quiet",
        "--no-compile",
        next(folder.glob("*.whl")) if from_wheel else f"git+{ROOT.as_uri()}",
    )
    assert "attention" in run("cerebro", "demo", "--no-browser", "--duration", 3)
    assert "Live page" in run("cerebro", "demo", "--duration", 2)
    run("cerebro", "build", "tree", "--board", "pico")
    assert (folder / "tree" / "cerebro_fw" / "app.mpy").is_file()
    simulate = [str(folder / "venv" / "bin" / "cerebro"), "simulate", "board", "--blank"]
    with subprocess.Popen(
        simulate, cwd=folder, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, text=True
    ) as board:
        try:
            assert board.stdout
            assert "running" in run("cerebro", "flash", "--port", board.stdout.readline().strip())
        finally:
            board.terminate()


if __name__ == "__main__":
    for origin in ("a wheel", "a git URL"):
        with tempfile.TemporaryDirectory() as scratch:
            _check(Path(scratch), from_wheel=origin == "a wheel")
        print(f"From {origin}: demo, build and flash work.", flush=True)
