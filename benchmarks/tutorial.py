"""Run the tutorial. With --write, store its output, its picture and its table of results."""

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

PAGE, EXAMPLES = DOCS / "tutorial.md", DOCS.parent / "examples"


def with_output(block, names):
    lines = []
    for example in doctest.DocTestParser().get_examples(block):
        with contextlib.redirect_stdout(io.StringIO()) as output:
            exec(compile(example.source, PAGE.name, "single"), names)
        lines.append(f">>> {example.source}{output.getvalue()}")
    return "".join(lines)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    sys.path.insert(0, str(DOCS.parent))
    names = {}
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        shutil.copytree(EXAMPLES, "examples")
        text = re.sub(
            r"(?<=```pycon\n).*?(?=```)",
            lambda block: with_output(block[0], names),
            PAGE.read_text(encoding="utf-8"),
            flags=re.DOTALL,
        )
        print(text)
        if is_writing():
            PAGE.write_text(text, encoding="utf-8")
            shutil.copy("findings.png", DOCS / "images")
            runs = names["pd"].concat([names["pilot"], names["more"]])
            runs.to_csv(EXAMPLES / "results.csv", index=False, na_rep="FAILED", float_format="%.5g")
