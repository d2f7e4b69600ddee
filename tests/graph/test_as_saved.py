"""TOML files as editors and web pages leave them."""

import pytest

from relayfw.base.tomlfile import read_toml

TEXT = '[scheme]\ndescription = "{}"   # {}\n[logic]\nhigh = "a > 2 * b"\n'


@pytest.mark.parametrize(
    ("encoding", "words"),
    [
        ("cp1252", "Protección de línea"),
        ("cp1251", "Дистанционная защита линии"),
        ("gbk", "线路距离保护"),
        ("cp932", "送電線の保護リレーの設定表"),
    ],
)
def test_a_legacy_code_page_reads_as_utf_8_does(tmp_path, encoding, words):
    (tmp_path / "a.toml").write_bytes(TEXT.format(words, words).encode(encoding))
    assert read_toml(tmp_path / "a.toml").data == {"scheme": {"description": words}, "logic": {"high": "a > 2 * b"}}


@pytest.mark.parametrize(("space", "encoding"), [("\xa0", "utf-8"), ("\xa0", "cp1252"), ("\u3000", "utf-8")])
def test_an_odd_space_is_a_space_except_in_a_files_name(tmp_path, space, encoding):
    text = TEXT.format("x", "y").replace(" ", space) + f'file = "my{space}line.toml"\n'
    (tmp_path / "a.toml").write_bytes(text.encode(encoding))
    assert read_toml(tmp_path / "a.toml").data["logic"] == {"high": "a > 2 * b", "file": f"my{space}line.toml"}
