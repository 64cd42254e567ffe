"""JSON and TOML files whose fault cannot be seen: odd spaces, code pages, and errors that differ between Pythons."""

import json

import pytest

from tests.support.paths import CASES
from timerec import InputError, read
from timerec.formats.text.documents import parse_document

THREE = (CASES / "three.toml").read_text()
TRAIN = 'trains = [{ id = "A", category = "local", enters = "9:00", from = "Heron", to = "Jay" }]\n'


@pytest.mark.parametrize("space", ["\u00a0", "\u202f", "\u3000", "\u200b"])
def test_odd_spaces_count_as_spaces_outside_quotes(space):
    toml = 'a_=_"x_\\"_"_# it\'s\n_b = [_\'_\',_"""_\n"_"""]'.replace("_", space)
    data = {"a": f'x{space}"{space}', "b": [space, f'{space}\n"{space}']}
    assert parse_document(toml, "a", ".toml") == data
    assert parse_document(json.dumps(data, ensure_ascii=False).replace(" ", space), "a", ".json") == data


@pytest.mark.parametrize(("text", "suffix"), [("name = “x”", ".toml"), ('{"name": “x”}', ".json")])
def test_curly_quotes_are_named(text, suffix):
    with pytest.raises(InputError, match="straight quotation marks"):
        parse_document(text, "a", suffix)


@pytest.mark.parametrize(
    ("page", "name"), [("cp932", "東京"), ("cp932", "ソウル表"), ("cp936", "北京"), ("cp949", "서울")]
)
def test_east_asian_code_pages_are_read_or_named(tmp_path, page, name):
    path = tmp_path / "a.toml"
    path.write_bytes((TRAIN + THREE).replace("Heron", name).encode(page))
    assert read(path, encoding=page).resources[0].id == name
    try:
        assert read(path).resources[0].id == name
    except InputError as error:
        assert f"{name!r} in {page}" in str(error)


def test_a_tables_code_page_follows_from_japanese_names(tmp_path):
    (tmp_path / "a.toml").write_text(THREE.replace("Heron", "表参道"), encoding="utf-8")
    (tmp_path / "a.csv").write_bytes("train,category,enters,from,to\nのぞみ1,local,9:00,表参道,Jay".encode("cp932"))
    assert read(tmp_path / "a.toml", timetable=tmp_path / "a.csv").trains[0].id == "のぞみ1"


@pytest.mark.parametrize(
    ("message", "at"),
    [("Expecting property name enclosed in double quotes", 10), ("Illegal trailing comma before end of object", 7)],
    ids=["Python 3.12", "Python 3.13"],
)
def test_a_trailing_comma_is_reported_alike_by_every_python(monkeypatch, message, at):
    def loads(text, **options):
        raise json.JSONDecodeError(message, text, at)

    monkeypatch.setattr(json, "loads", loads)
    with pytest.raises(InputError, match="line 2, column 2: not valid JSON: JSON allows no comma before }"):
        parse_document('{"a": 1,\n }', "a")
