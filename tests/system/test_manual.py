"""The manual's links lead somewhere, and its commands use options that exist."""
import glob
import os
import re
import unittest

from harness import ROOT, aula


def read(path):
    with open(path, encoding="utf-8") as file:
        return file.read()


PAGES = [os.path.join(ROOT, "README.md"),
         *glob.glob(os.path.join(ROOT, "docs", "**", "*.md"), recursive=True)]


class Manual(unittest.TestCase):
    def test_links_reach_their_files_and_headings(self):
        for page in PAGES:
            for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", read(page)):
                target = os.path.join(os.path.dirname(page), name) if name else page
                self.assertTrue(os.path.exists(target), f"{page}: {name}")
                if anchor:
                    headings = [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-")
                                for heading in re.findall(r"(?m)^#+ (.*)", read(target))]
                    self.assertIn(anchor, headings, page)

    def test_the_readme_lists_every_page(self):
        for page in PAGES[1:]:
            self.assertIn(f"({os.path.relpath(page, ROOT)})", read(PAGES[0]))

    def test_commands_use_their_own_options(self):
        names = re.findall(r"(?m)^  (\w+(?: \w+)?)(?:  |$)", aula("--help").stdout)
        helps = {name: aula(*name.split(), "--help").stdout for name in names}
        calls = [(page, name, rest) for page in PAGES
                 for name, rest in re.findall(rf"aula ({'|'.join(names)})\b([^`#|\n]*)", read(page))]
        self.assertGreater(len(calls), 50)
        for page, name, rest in calls:
            for option in re.findall(r"--[a-z0-9-]+", rest):
                self.assertRegex(helps[name], rf"(?m)^  (-., )?{option}\b", f"{page}: aula {name}")


if __name__ == "__main__":
    unittest.main()
