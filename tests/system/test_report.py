"""`aula report` and `aula compare`, from a state folder and from loose matrix folders."""
import base64
import html.parser
import json
import os
import re
import shutil
import struct
import unittest

import numpy as np
from harness import Stage, aula, read_matrix, write_matrix

RATE = 16000
NAME = "<b>Café</b> & 'Bar'"
VENUE = f"""name = "{NAME}";
microphones = ({{ name = "<u>apron"; role = "stage"; position = [2, 4, 5]; }},
               {{ name = "nave"; position = [12, 4, 5]; }});
loudspeakers = ({{ name = "<s>left"; position = [12, 9, 4]; }}, {{}}, {{}});
zones = ({{ name = "<q>gallery"; loudspeakers = "2-3"; }});
presets = ({{ name = "<i>warm", gain_db = 30.0; reverb = {{ t60_s = 0.6; }}; }});"""


class Page(html.parser.HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.text, self.open = [], "", []
        with open(path, encoding="utf-8") as file:
            self.source = file.read()
        self.feed(self.source)

    def handle_starttag(self, tag, attrs):
        self.tags.append((tag, dict(attrs)))
        if tag != "meta":
            self.open.append(tag)

    def handle_endtag(self, tag):
        assert self.open.pop() == tag, f"a stray </{tag}>"

    def handle_data(self, data):
        self.text += data

    def chart(self, description):
        """The lines of a chart by their style, as arrays of x and y in the units of its axes."""
        svg = re.search(f"aria-label='{description}.*?</svg>", self.source, re.S)[0]

        def axis(pattern):
            marks = [(float(at), float(label.replace("−", "-")))
                     for at, label in re.findall(pattern + r"'/><text[^>]*>([−\d.]+)<", svg)]
            return np.poly1d(np.polyfit(*zip(*marks), 1))
        x, y = axis(r"d='M([\d.]+) \d+V\d+"), axis(r"d='M\d+ ([\d.]+)H\d+")
        lines = {style: np.array(re.findall(r"([\d.]+) ([\d.]+)", path), float).T
                 for style, path in re.findall(r"class='line (\w+)' d='([^']*)'", svg)}
        return {style: (x(points[0]), y(points[1])) for style, points in lines.items()}

    def values(self, tag, key):
        return [attrs[key] for name, attrs in self.tags if name == tag and key in attrs]


class Report(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        cls.stage = stage = Stage(microphones=2, loudspeakers=3, audience=1, extra=VENUE)
        cls.addClassCleanup(stage.close)
        aula("simulate", "--microphones", 2, "--loudspeakers", 3, "--audience", 1, "--t60", 0.3,
             "--rate", RATE, "-o", stage.hall)
        stage.plant_state()
        cls.filters = stage.state + "/filters/000001"
        cls.page = stage.path("page.html")

    def changed(self, name, change):
        room = read_matrix(self.stage.hall)
        change(room)
        write_matrix(self.stage.path(name), room, RATE)
        return self.stage.path(name)

    def test_a_venue_gives_one_whole_page(self):
        verdict = json.loads(aula("report", self.stage.venue, "--preset", "<i>warm", "--json",
                                  "-o", self.page).stdout)
        page = Page(self.page)
        self.assertEqual(page.open, [])
        self.assertEqual(page.values("section", "id"), [
            "verdict", "presets", "warnings", "comparison", "decay", "spectrograms", "margin",
            "eigenvalues", "modes", "stage", "channels", "coupling"])
        for words in NAME, "<i>warm", verdict["headline"], "The guard holds <i>warm", \
                "<u>apron (stage)", "<s>left", "<q>gallery loudspeakers 2–3":
            self.assertIn(words, page.text)
        self.assertFalse(re.search(r"<script|<link|url\(|https?:|\bnan\b|\binf\b", re.sub(
            r"base64,[^']*", "", page.source)))
        self.assertEqual(len(page.values("image", "href")), 2)
        for address in page.values("image", "href"):
            picture = base64.b64decode(address.split(",")[1], validate=True)
            self.assertEqual(struct.unpack("<2sI", picture[:6]), (b"BM", len(picture)))
        self.assertAlmostEqual(verdict["hall"]["t30_s"], 0.3, delta=0.04)
        self.assertAlmostEqual(verdict["presets"][0]["margin_db"], 3.0, delta=0.01)
        self.assertGreater(verdict["presets"][0]["t30_s"], verdict["hall"]["t30_s"])

        loop = page.chart("The loop&#39;s gain")
        self.assertAlmostEqual(loop["worst"][1][0], -3.0, delta=0.1)
        self.assertTrue(-12 < max(loop["after"][1]) < -2.9)
        decays = page.chart("The decay curves")
        for style, figures in ("before", verdict["hall"]), ("after", verdict["presets"][0]):
            seconds, db = decays[style]
            fitted = (db < -5) & (db > -35)
            t30_s = -60 / np.polyfit(seconds[fitted], db[fitted], 1)[0]
            self.assertAlmostEqual(t30_s / figures["t30_s"], 1, delta=0.1)
        response = page.chart("The response")
        self.assertAlmostEqual(np.mean((response["after"][1] - response["before"][1])[7:19]),
                               verdict["presets"][0]["added_db"], delta=0.5)
        (x1, y1), (x2, y2), (x3, y3) = [
            next(map(float, re.findall(r"[\d.]+", at)) for at in page.values("g", "transform")
                 if f"{at}'><title>{name}" in page.source)
            for name in ("&#60;u&#62;apron", "nave", "&#60;s&#62;left")]
        self.assertEqual((y1, x2), (y2, x3))
        self.assertAlmostEqual((x2 - x1) / (y2 - y3), 10 / 5, delta=0.01)

    def test_a_dead_loudspeaker_is_not_ready(self):
        room = self.changed("dead", lambda room: room[:, 0].fill(0))
        verdict = json.loads(aula("report", room, "--filters", self.filters, "--preset", "speech",
                                  "--json", "-o", self.page).stdout)
        self.assertEqual(verdict["grade"], "not-ready")
        self.assertIn("Loudspeaker 1 is dead", Page(self.page).text)
        with Stage(microphones=2, loudspeakers=3, audience=1, extra=VENUE) as stage:
            shutil.copytree(self.stage.state, stage.state)
            shutil.copytree(room, stage.state + "/measurements/000001", dirs_exist_ok=True)
            aula("report", stage.venue, "--preset", "speech", "-o", self.page)
        page = Page(self.page)
        self.assertIn("Loudspeaker 1 (<s>left) is dead", page.text)
        self.assertIn("mark loudspeaker faulty", page.values("g", "class"))

    def test_a_wrong_call_writes_nothing(self):
        output = self.stage.path("none.html")
        for arguments, code, words in [
                ([self.stage.hall], 2, "--filters"),
                ([self.stage.venue, "--preset", "chamer"], 2, "chamber"),
                ([self.stage.venue, "--preset", "off"], 2, "no sound"),
                ([self.stage.hall, "--filters", self.filters, "--mics", 1], 1, "--mics")]:
            self.assertIn(words, aula("report", *arguments, "-o", output, code=code).stderr)
        self.assertFalse(os.path.exists(output))

    def test_compare_gives_each_preset_its_margin(self):
        louder = self.changed("louder", lambda room: room.__imul__(2))
        result = json.loads(aula("compare", self.stage.hall, louder, "--venue", self.stage.venue,
                                 "--json").stdout)
        self.assertFalse(result["holds"])
        self.assertEqual([preset["name"] for preset in result["presets"]],
                         ["speech", "chamber", "symphony", "choir", "<i>warm", "lift"])
        for preset in result["presets"][:-1]:  # lift needs filters with a stage
            lost_db = preset["margin_before_db"] - preset["margin_db"]
            self.assertAlmostEqual(lost_db, 6.02, delta=0.05)
        self.assertIn("still holds", aula("compare", self.stage.hall, self.stage.hall).stdout)


if __name__ == "__main__":
    unittest.main()
