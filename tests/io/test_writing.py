"""An output is whole or absent, and never takes the place of an input."""

import os

import pytest

from steadystate import InputError
from steadystate.io.writing import replacing, write_atomically


def test_a_failure_leaves_the_old_file_and_no_draft(tmp_path):
    path = tmp_path / "state.csv"
    path.write_text("old")
    with pytest.raises(InputError, match="No space left"), replacing(path) as stream:
        stream.write(b"half of the new")
        raise OSError(28, "No space left on device")
    assert [entry.read_text() for entry in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize("link", [os.link, os.symlink])
def test_an_input_is_not_overwritten_under_another_name(link, tmp_path):
    model = tmp_path / "model.xml"
    model.write_text("precious")
    link(model, tmp_path / "other.xml")
    with pytest.raises(InputError, match="is an input"):
        write_atomically(tmp_path / "other.xml", "new", inputs=[model])
    assert model.read_text() == "precious"


def test_a_file_that_is_replaced_keeps_its_permissions_and_its_links(tmp_path):
    path, link = tmp_path / "state.csv", tmp_path / "latest.csv"
    path.touch(0o600)
    link.symlink_to(path)
    write_atomically(link, "é")
    assert (path.read_bytes(), path.stat().st_mode & 0o777, link.is_symlink()) == ("é".encode(), 0o600, True)
