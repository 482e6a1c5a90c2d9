"""Files as people save them."""

import codecs
import unicodedata

import pytest

from sweep.errors import StudyError
from sweep.study import limits
from sweep.study.load import load_study
from sweep.study.write import study_text

MODEL = """\
description = '''Pêche à l'été
– deux lignes'''

[parameters]
"µ" = { value = 0.5, long_name = "mortalité" }

[initial]
"côte" = 1

[equations]
"côte" = "côte·(1 – côte²) – µ×côte"
"""
STUDY = """\
# Étude
model = "mes modèles/pêche.toml"

[grid]
mu = { start = 0, stop = 1, num = 5 }
"""

SAVES = {
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16-le": lambda text: codecs.BOM_UTF16_LE + text.encode("utf-16-le"),
    "utf-16-be": lambda text: codecs.BOM_UTF16_BE + text.encode("utf-16-be"),
    "unmarked utf-16-le": lambda text: text.encode("utf-16-le"),
    "unmarked utf-16-be": lambda text: text.encode("utf-16-be"),
    "utf-32": lambda text: text.encode("utf-32"),
    "windows-1252": lambda text: text.encode("cp1252"),
    "a stray byte": lambda text: text.encode().replace("É".encode(), b"\xc9").replace("à".encode(), b"\xe0"),
    "a comment in another code page": lambda text: "# улов\n".encode("cp1251") + text.encode("cp1252"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "no final newline": lambda text: text.rstrip().encode(),
    "end-of-file mark": lambda text: (text + "\x1a").encode(),
    "no-break spaces": lambda text: text.replace(" = ", "\u00a0=\u00a0").encode(),
    "decomposed accents": lambda text: unicodedata.normalize("NFD", text).encode(),
    "backslash": lambda text: text.replace("s/p", "s\\\\p").encode(),
}


def saved(folder, encode=str.encode, model=MODEL):
    (folder / "mes modèles").mkdir(parents=True)
    (folder / "mes modèles" / "pêche.toml").write_bytes(encode(model))
    (folder / "étude 1.toml").write_bytes(encode(STUDY))
    return folder / "étude 1.toml"


def test_a_model_is_found_beside_its_study(tmp_path):
    model = load_study(saved(tmp_path)).model
    assert model.name == "pêche"
    assert model.equations["côte"].text == "côte*(1 - côte^2) - mu*côte"
    assert model.parameters["mu"].long_name == "mortalité"


@pytest.mark.parametrize("save", SAVES)
def test_every_way_of_saving_gives_the_same_study(tmp_path, save):
    clean = load_study(saved(tmp_path / "clean"))
    assert study_text(load_study(saved(tmp_path / "other", SAVES[save]))) == study_text(clean)


def test_a_mistake_in_a_model_file_names_that_file(tmp_path):
    with pytest.raises(StudyError, match=r"pêche.toml, line 11: equations.côte: unknown name 'cote'"):
        load_study(saved(tmp_path, model=MODEL.replace("×côte", "×cote")))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"\x89HDF\r\n\x1a\n\x00\x00\x81", "not a text file"),
        (codecs.BOM_UTF16_LE + b"m\x00o", "not a text file"),
        ('description = "улов"'.encode("cp1251"), "line 1 is in an encoding"),
        (b"#" * (limits.FILE_BYTES + 1), "larger than the limit"),
        (b'model = "study.toml"', "this is a study"),
    ],
    ids=["binary", "cut short", "code page", "huge", "its own model"],
)
def test_files_that_hold_no_study(tmp_path, content, cause):
    (tmp_path / "study.toml").write_bytes(content)
    with pytest.raises(StudyError, match=f"study.toml: .*{cause}"):
        load_study(tmp_path / "study.toml")


def test_paths_that_lead_to_no_file(tmp_path):
    with pytest.raises(StudyError, match=r"absent\.toml: there is no such file"):
        load_study(tmp_path / "absent.toml")
    with pytest.raises(StudyError, match="cannot be read"):
        load_study(tmp_path)
