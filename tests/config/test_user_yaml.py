"""A user's YAML works however it was saved, or is refused by cause."""

from pathlib import Path

import pytest
import yaml

PRESET = """\
# @package _global_
# Müller's set-up
defaults: [mean_se, _self_]
drops: 7
channel:
  stand_off_m: 2.5
"""


@pytest.fixture
def show(call):
    def show(content, status=0):
        Path("experiment").mkdir()
        Path("experiment/mine.yaml").write_bytes(content)
        return call("--config-dir", ".", "experiment=mine", "--cfg", "job", status=status)

    return show


@pytest.mark.slow
@pytest.mark.parametrize(
    "content",
    [
        pytest.param(PRESET.encode("utf-8-sig"), id="bom"),
        pytest.param(PRESET.replace("\n", "\r\n").encode(), id="crlf"),
        pytest.param(PRESET.replace("\n", "\r\n").encode("utf-16"), id="utf16"),
        pytest.param(f"\ufeff{PRESET}".encode("utf-16-be"), id="utf16_big_endian"),
        pytest.param(PRESET.split("\n", 1)[1].encode(), id="no_package_line"),
    ],
)
def test_the_settings_are_read(show, content):
    config = yaml.safe_load(show(content))
    assert (config["drops"], config["channel"]["stand_off_m"]) == (7, 2.5)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (PRESET.encode("cp1252"), "mine.yaml, line 2: the text is not UTF-8"),
        (PRESET.replace("ü", "u").encode("utf-16-le"), "UTF-16 without a byte-order mark"),
        (PRESET.replace("  stand", "\tstand").encode(), "mine.yaml is not valid YAML: line 6"),
        (f"{PRESET}drops: 8\n".encode(), "duplicate key drops"),
        (PRESET.replace("2.5", "2,5").encode(), "channel.stand_off_m='2,5': must be a finite number"),
        (PRESET.replace("stand_off_m", "standoff_m").encode(), "did you mean channel.stand_off_m?"),
        (PRESET.replace("7", "010").encode(), "line 4: 010"),
        (PRESET.replace("2.5", "2:30").encode(), "line 6: 2:30"),
        (b"", "mine.yaml holds no settings"),
        (b"defaults: [3]\n", "Unsupported type in defaults"),
        (b"drops: 3\n", "its YAML must give study.module"),
        (b"study: {module: nowhere}\ndrops: 3\n", "study.module=nowhere: cannot import nowhere"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_the_cause_is_named(show, content, cause):
    (line,) = show(content, status=2).splitlines()
    assert cause in line


def test_a_config_yaml_in_the_users_folder_is_refused(show):
    Path("config.yaml").write_text("seed: 1")
    assert "its config.yaml would replace that of xlmimo" in show(PRESET.encode(), status=2)
