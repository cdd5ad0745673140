import stat
import zipfile

import pytest

from mer_core.errors import TableError
from mer_core.formats import archives
from mer_core.formats.archives import is_archive, unpack_archive


def pack(folder, members):
    with zipfile.ZipFile(folder / "in.zip", "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return folder / "in.zip"


def files_in(folder):
    found = (path for path in folder.rglob("*") if path.is_file() and path.name != "in.zip")
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in found}


def test_entries_stay_inside_and_none_is_overwritten(tmp_path):
    link = zipfile.ZipInfo("link.wav")
    link.external_attr = stat.S_IFLNK << 16
    members = {"../up.wav": "x", link: "a.wav", "/Q1/a.wav": "1", "Q1\\a.wav": "2", "why?.wav": "3"}
    members |= {"empty/": "", "__MACOSX/._a.wav": "x", ".DS_Store": "x"}
    rejected = unpack_archive(pack(tmp_path, members), tmp_path / "out")
    assert [rejection.file for rejection in rejected] == ["../up.wav", "link.wav"]
    assert files_in(tmp_path) == {
        "out/Q1/a.wav": b"1",
        "out/Q1/a-2.wav": b"2",
        "out/why_.wav": b"3",
    }


def test_damaged_and_encrypted_entries_stop_nothing(tmp_path):
    path = pack(tmp_path, {"locked.wav": "1", "damaged.wav": "sound", "good.wav": "3"})
    data = bytearray(path.read_bytes().replace(b"sound", b"noise"))
    data[data.index(b"PK\x01\x02") + 8] |= 1
    path.write_bytes(data)
    locked, damaged = unpack_archive(path, tmp_path / "out")
    assert (locked.file, damaged.file) == ("locked.wav", "damaged.wav")
    assert "password" in locked.reason
    assert "damaged" in damaged.reason
    assert files_in(tmp_path / "out") == {"good.wav": b"3"}


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("Motörhead 歌.wav", "utf-8"),
        ("Motörhead Só.wav", "cp437"),
        ("Coração.wav", "cp850"),
        ("Грустная песня для любви.wav", "cp866"),
        ("とても悲しいうたです.wav", "cp932"),
    ],
)
def test_names_without_a_declared_encoding(tmp_path, name, encoding):
    raw = name.encode(encoding)
    path = pack(tmp_path, {"x" * len(raw): "1"})
    path.write_bytes(path.read_bytes().replace(b"x" * len(raw), raw))
    assert unpack_archive(path, tmp_path / "out") == []
    assert files_in(tmp_path / "out") == {name: b"1"}


@pytest.mark.parametrize("limit", ["MAX_ENTRIES", "MAX_UNPACKED_BYTES"])
def test_limits_apply_before_anything_is_unpacked(tmp_path, monkeypatch, limit):
    monkeypatch.setattr(archives, limit, 1)
    with pytest.raises(TableError, match="over the limit"):
        unpack_archive(pack(tmp_path, {"a.wav": "1", "b.wav": "2"}), tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_a_cut_off_zip_is_an_archive_that_explains_itself(tmp_path):
    path = pack(tmp_path, {"a.wav": "1"})
    (tmp_path / "book.xlsx").write_bytes(path.read_bytes())
    path.write_bytes(path.read_bytes()[:40])
    assert [is_archive(p) for p in (path, tmp_path / "book.xlsx", tmp_path)] == [True, False, False]
    with pytest.raises(TableError, match=r"in\.zip cannot be opened"):
        unpack_archive(path, tmp_path / "out")


def test_bzip2_whose_size_cannot_be_bounded_is_left_packed(tmp_path):
    with zipfile.ZipFile(tmp_path / "in.zip", "w") as archive:
        archive.writestr("a.wav", "1", zipfile.ZIP_BZIP2)
        archive.writestr("b.wav", "2", zipfile.ZIP_LZMA)
    [rejection] = unpack_archive(tmp_path / "in.zip", tmp_path / "out")
    assert "not supported" in rejection.reason
    assert files_in(tmp_path / "out") == {"b.wav": b"2"}
