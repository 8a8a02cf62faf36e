"""The files that come with ObsPy: the same response or samples, or a named cause."""

from collections import Counter

import pytest

from seiscomp_mwpd.formats.readers import waveforms
from tests.support import obspy_files
from tests.support.obspy_files import AGREES, SILENT, inventory_verdicts, waveform_verdict

FILES = obspy_files.data_files()
pytestmark = pytest.mark.skipif(len(FILES) < 500, reason="this ObsPy came without its test data")


def test_no_response_differs_from_evalresp_in_silence():
    verdicts = [(path.name, *found) for path in FILES for found in inventory_verdicts(path)]
    assert [verdict for verdict in verdicts if verdict[2] == SILENT] == []
    assert ("DK.BSD..BHZ.xml", "DK.BSD..BHZ", AGREES, "") in verdicts
    assert Counter(verdict[2] for verdict in verdicts)[AGREES] > len(verdicts) / 2


@pytest.mark.parametrize("with_pymseed", {waveforms._HAS_PYMSEED, False})
def test_records_are_those_that_obspy_reads(monkeypatch, with_pymseed):
    monkeypatch.setattr(waveforms, "_HAS_PYMSEED", with_pymseed)
    verdicts = {path.name: verdict for path in FILES if (verdict := waveform_verdict(path))}
    assert len(verdicts) > 100
    others = {name: words for name, (outcome, words) in verdicts.items() if outcome != AGREES}
    assert {name: words for name, words in others.items() if "SAC" not in words} == {}
