"""Run the examples of the tutorial and the other pages for reading, and print the pages.

With --write, store their output, and the tutorial's picture and table of results.
"""

import contextlib
import doctest
import io
import os
import re
import shutil
import sys
import tempfile
import warnings

from report import DOCS, is_writing

TUTORIAL, EXAMPLES = DOCS / "tutorial.md", DOCS.parent / "examples"
OTHER_PAGES = [
    DOCS.parent / "README.md",
    DOCS / "guide.md",
    DOCS / "recipes.md",
    DOCS / "decisions.md",
]


def with_output(block, names):
    """Return a block of examples, each followed by what it prints today."""
    lines = []
    for example in doctest.DocTestParser().get_examples(block):
        with contextlib.redirect_stdout(io.StringIO()) as output:
            exec(compile(example.source, "example", "single"), names)
        source = "\n... ".join(example.source.splitlines())
        lines.append(f">>> {source}\n{output.getvalue()}")
    return "".join(lines)


def renew(page):
    """Run the examples of a page in order, and return the names that they define."""
    names = {}
    text = re.sub(
        r"(?<=```pycon\n).*?(?=```)",
        lambda block: with_output(block[0], names),
        page.read_text(encoding="utf-8"),
        flags=re.DOTALL,
    )
    print(text)
    if is_writing():
        page.write_text(text, encoding="utf-8")
    return names


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    sys.path.insert(0, str(DOCS.parent))
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        shutil.copytree(EXAMPLES, "examples")
        for page in OTHER_PAGES:
            renew(page)
        names = renew(TUTORIAL)
        if is_writing():
            shutil.copy("findings.png", DOCS / "images")
            runs = names["pd"].concat([names["pilot"], names["more"]])
            runs.to_csv(EXAMPLES / "results.csv", index=False, na_rep="FAILED", float_format="%.5g")
