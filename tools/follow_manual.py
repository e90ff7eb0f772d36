"""Follow the tutorial and the task pages as a reader would, and remake their pictures.

Usage: python tools/follow_manual.py   (needs Chromium)

tests/test_manual.py follows the pages with the same code.
"""

import io
import re
import shlex
import shutil
import tempfile
from contextlib import chdir, redirect_stderr, redirect_stdout
from pathlib import Path

from PIL import Image, ImageOps
from playwright.sync_api import sync_playwright

from frailgrad import cli
from frailgrad.pipeline import starting

ROOT = Path(__file__).resolve().parents[1]
DOCS = ROOT / "docs"

FIGURES = {
    "oldest-ages": "2023/figures/oldest_ages_2_female.png",
    "portfolio": "scheme-2024/figures/portfolio_risk.png",
    "waterfall": "moved/liability.png",
    "python": "../python/rates.png",
}
# The results folder, the part of its report, and the height at which the picture ends.
SCREENSHOTS = {
    "first-screen": ("2023", "verdict", 1000),
    "ratios": ("2023", "residuals", 1000),
    "epvs": ("2023", "epvs", 520),
    "audit": ("audit", "verdict", 1000),
}


def follow(page: Path) -> list[tuple[list[str], str]]:
    """Do a page's steps in the working folder. Gives each quotation with the output it quotes.

    A block is saved as a file if the paragraph before it says "Save ... as `name`". An `sh` block
    is run, and so is any other `python` block. A `text` block quotes the output of the last one,
    and a command may fail only if the next block quotes its error.
    """
    text = page.read_text("utf-8").replace("path/to/frailgrad", ROOT.as_posix())
    parts = re.split(r"^```(\w*)\n(.*?)^```\n", text, flags=re.M | re.S)
    prose, languages, blocks = parts[:-1:3], parts[1::3], parts[2::3]
    quotations, output, names = [], "", {}
    for before, language, block, after in zip(
        prose, languages, blocks, [*blocks[1:], ""], strict=True
    ):
        paragraph = " ".join(before.strip().split("\n\n")[-1].split())
        if saved := re.search(r"[Ss]ave [^.]*as `(.+?)`", paragraph):
            Path(saved[1]).write_text(block, "utf-8")
        elif language == "sh":
            status = 2 if after.startswith("frailgrad: error:") else 0
            lines = block.replace("\\\n", "").splitlines()
            output = "".join(run(shlex.split(line), status) for line in lines)
        elif language == "python":
            with redirect_stdout(io.StringIO()) as printed:
                exec(block, names)
            output = printed.getvalue()
        elif language == "text":
            quotations.append(([line for line in block.splitlines() if line != "..."], output))
    return quotations


def run(words: list[str], status: int) -> str:
    """What the command shows in the terminal."""
    program, *arguments = words
    if program == "cp":
        shutil.copytree(*arguments[1:], copy_function=shutil.copy)
        return ""
    start = {"frailgrad": cli.main, "snakemake": starting.command}[program]
    shown, saved = io.BytesIO(), io.BytesIO()
    terminal, file = (io.TextIOWrapper(raw, "utf-8", write_through=True) for raw in (shown, saved))
    redirected = ">" in arguments
    with redirect_stdout(file if redirected else terminal), redirect_stderr(terminal):
        ended = start(arguments[:-2] if redirected else arguments)
    output = shown.getvalue().decode()
    if ended != status:
        raise RuntimeError(f"{shlex.join(words)} ended with {ended}:\n{output}")
    if redirected:
        Path(arguments[-1]).write_bytes(saved.getvalue())
    return output


def screenshot(folder: str, section: str, height: int) -> Image.Image:
    """A section of a report, under the title that says that its data is simulated."""
    others = f"nav, footer, :is(.first, .section):not(:has(#{section})) {{ display: none }}"
    with sync_playwright() as playwright:
        quiet = ["--disable-background-networking", "--disable-lcd-text"]
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=quiet)
        page = browser.new_page(viewport={"width": 1100, "height": height})
        page.goto(Path("results", folder, "report.html").resolve().as_uri() + f"#in-{section}")
        page.add_style_tag(content=f"{others} .first + nav {{ display: none }}")
        page.evaluate("scrollTo(0, 0)")
        image = Image.open(io.BytesIO(page.screenshot())).convert("RGB")
    return ImageOps.expand(image.crop(ImageOps.invert(image).getbbox()), 16, "white")


def save(image: Image.Image, name: str) -> None:
    small = image.convert("RGB").quantize(128, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE)
    small.save(DOCS / "images" / f"{name}.png", optimize=True)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        for page in ("tutorial", "audit-a-table", "value-a-portfolio"):
            follow(DOCS / f"{page}.md")
        Path("python").mkdir()
        with chdir("python"):
            follow(DOCS / "python.md")
        for name, path in FIGURES.items():
            save(Image.open(Path("results", path)), name)
        for name, place in SCREENSHOTS.items():
            save(screenshot(*place), name)


if __name__ == "__main__":
    main()
