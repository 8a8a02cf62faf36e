"""The two steps of docs/architecture.md, taken in a copy of the package."""

import csv
import json
import os
import re
import shutil
import subprocess

from lxml import etree

from tests.support.data import CHECKOUT, MWPD


def test_the_documented_method_reaches_json_csv_scml_and_the_report(folder, tmp_path):
    methods = shutil.copytree(CHECKOUT / "seiscomp_mwpd", tmp_path / "seiscomp_mwpd") / "methods"
    page = (CHECKOUT / "docs/architecture.md").read_text()
    (methods / "peak.py").write_text(re.search(r"```python\n(.*?)```", page, re.DOTALL)[1])
    listed = (methods / "__init__.py").read_text()
    (methods / "__init__.py").write_text(listed.replace('"mpd"', '"mpd", "peak"'))

    def run(*arguments):
        environment = os.environ | {"PYTHONPATH": str(tmp_path)}
        return subprocess.check_output([*MWPD, *map(str, arguments)], cwd=tmp_path, env=environment)

    written = ("--scml", "out.xml", "--report", "out.html")
    result = json.loads(run("measure", folder, "--json", "--magnitudes", "Mpeak", *written))
    value = result["magnitudes"]["Mpeak"]["value"]
    each = sorted(station["magnitudes"]["Mpeak"] for station in result["stations"])
    assert each[0] < value < each[-1]
    found = etree.parse(tmp_path / "out.xml").find(".//{*}origin/{*}magnitude")
    assert found.findtext("{*}type") == "Mpeak"
    assert round(float(found.findtext("{*}magnitude/{*}value")), 3) == value
    assert "Mpeak" in (tmp_path / "out.html").read_text()
    run("batch", folder, "-o", "out.csv")
    (row,) = csv.DictReader((tmp_path / "out.csv").read_text().splitlines())
    assert float(row["Mpeak"]) == value


def test_the_engine_names_no_magnitude():
    sources = {path: path.read_text() for path in (CHECKOUT / "seiscomp_mwpd").rglob("*.py")}
    in_engine = "".join(text for path, text in sources.items() if path.parent.name == "engine")
    assert "def solve" in in_engine
    assert not re.findall(r"\b(Mwpd?|Mww|Mhara|Med?|Mpd)\b", in_engine)
    assert 1 <= sum("Mhara" in text for text in sources.values()) <= 3
