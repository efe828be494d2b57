"""Bytes become the text that was written, and the caller learns when that is not certain."""

import pytest

from flh2edu import Flh2Error
from flh2edu.io import decode


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-32"])
@pytest.mark.parametrize("text", ["Łucja Żółć\r\nИван\n", "x"])
def test_unicode_is_read_and_known_as_such(text, encoding):
    decoded = decode(text.encode(encoding))
    assert decoded.text == text
    assert decoded.is_unicode


def test_a_code_page_is_not_unicode_and_can_be_named():
    assert decode("Phase (°) €".encode("cp1252")).text == "Phase (°) €"
    raw = "Łucja Żółć Źle".encode("cp1250")
    assert not decode(raw).is_unicode
    assert decode(raw, "cp1250").text == "Łucja Żółć Źle"
    assert not decode("Ann".encode("utf-16-le")).is_unicode


def test_an_unknown_encoding_is_refused():
    with pytest.raises(Flh2Error, match="not an encoding"):
        decode(b"x", "polish")
