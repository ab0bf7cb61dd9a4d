"""python -m scripts.manual: write today's figures into the README and the manual.

A page takes them in three ways: a table after a line `<!-- computed: NAME -->`, a table after a
command that reports on results/full-study, and the sentences that phrases.py lists.
"""

from scripts.manual.rewriting import rewritten_pages

for path, text in rewritten_pages().items():
    if not path.exists() or path.read_text("utf-8") != text:
        path.write_text(text, "utf-8", newline="\n")
        print(f"Rewrote {path.name}.")
