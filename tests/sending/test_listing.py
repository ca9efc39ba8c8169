import os

import pytest

from lanebook._sending import rclone
from lanebook._sending.listing import list_source
from tests.sending.trees import ODD_NAMES, make_tree


def test_a_folder_is_listed_with_exact_names_sizes_and_times(tmp_path):
    sizes = {name: number for number, name in enumerate(ODD_NAMES)}
    make_tree(tmp_path, sizes)
    (tmp_path / "empty/inner").mkdir(parents=True)
    (tmp_path / "link").symlink_to("/etc")
    os.mkfifo(tmp_path / "fifo")
    listing = list_source(str(tmp_path))
    assert dict(zip(listing.names, listing.sizes, strict=True)) == sizes
    assert list(listing.times_ns) == [(tmp_path / n).stat().st_mtime_ns for n in listing.names]
    assert listing.empty_folders == ["empty/inner"]
    assert listing.problems == {"link": "is a symbolic link"}
    assert list(listing.notes) == ["fifo"]


def test_a_remote_is_listed_as_rclone_spells_it(tmp_path):
    make_tree(tmp_path, dict.fromkeys(ODD_NAMES, 3))
    (tmp_path / "empty").mkdir()
    (tmp_path / "link").symlink_to("/etc")
    listing = list_source(f":local:{tmp_path}")
    assert sorted(listing.names) == sorted(map(rclone.spelled, ODD_NAMES))
    assert set(listing.sizes) == {3}
    assert (listing.empty_folders, list(listing.problems)) == (["empty"], ["link"])


@pytest.mark.parametrize("prefix", ["", ":local:"])
def test_a_missing_source_is_an_error(tmp_path, prefix):
    with pytest.raises(ValueError, match=r"cannot read .*absent"):
        list_source(f"{prefix}{tmp_path}/absent")
