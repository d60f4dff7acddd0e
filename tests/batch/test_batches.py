"""Folders, worker processes and Dask."""

import contextlib
import json
import os
import re
import signal
import subprocess
import sys
import time

import dask.array
import distributed
import numpy as np
import psutil
import pytest

import colormgmt as cm
from image_builder import converted, decoded, gradient, opened, png, saved
from support import icc, noise

JPEG = saved(gradient(), "JPEG", icc_profile=icc("p3"))
COMMAND = [sys.executable, "-m", "colormgmt"]
posix_only = pytest.mark.skipif(os.name != "posix", reason="POSIX only")


def lay_out(folder, files):
    for name, data in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(data)


def contents(folder):
    return {
        p.relative_to(folder).as_posix(): p.read_bytes() for p in folder.rglob("*") if p.is_file()
    }


def wait_for(condition):
    deadline = time.monotonic() + 90
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_tree_is_mirrored_and_one_bad_file_stops_nothing(jobs, cli, tmp_path):
    gif = saved(gradient(), "GIF")
    good = {"a.jpg": JPEG, "deep/er/b é.JPEG": JPEG, "no suffix": png(gradient()), "c.gif": gif}
    lay_out(
        tmp_path / "in",
        good | {"bad.jpg": JPEG[:700], "notes.txt": b"hello", "p3.icc": icc("p3"), "._a.jpg": b"x"},
    )
    result = cli("convert", "in", "-o", "out", "--jobs", jobs, "--json", status=1)
    names = {name.replace(".gif", ".png"): converted(data) for name, data in good.items()}
    assert contents(tmp_path / "out") == names
    records = {os.path.basename(record["input"]): record for record in json.loads(result.stdout)}
    assert [records[name]["status"] for name in ("a.jpg", "bad.jpg", "notes.txt")] == [
        "converted",
        "failed",
        "ignored",
    ]
    assert (
        "truncated" in records["bad.jpg"]["error"] and records["a.jpg"]["origin"] == "ICC profile"
    )
    assert len(result.stderr.splitlines()) == 1 and "bad.jpg" in result.stderr


def test_format_skip_existing_and_an_output_inside_the_input(cli, tmp_path):
    lay_out(tmp_path / "in", {"a.jpg": JPEG, "b.jpg": JPEG, "out/a.png": b"done before"})
    line = ("convert", "in", "-o", "in/out", "--format", "png")
    assert "1 converted, 1 skipped" in cli(*line, "--skip-existing").stdout
    assert contents(tmp_path / "in/out") == {
        "a.png": b"done before",
        "b.png": converted(JPEG, format="png"),
    }
    assert "--skip-existing" in cli(*line, status=1).stderr
    assert "2 converted" in cli(*line, "--overwrite", "-j", 1).stdout


@pytest.mark.parametrize(
    "line",
    [
        "x/a.jpg y/a.jpg -o out",
        "x y -o out",
        "x -o out --format webp",
        "x/a.jpg y/a.png y/a.jpg -o y --overwrite",
    ],
)
def test_collisions_are_refused_before_anything_is_written(line, cli, tmp_path):
    lay_out(tmp_path, files := dict.fromkeys(["x/0.jpg", "x/a.jpg", "x/a.png", "y/a.jpg"], JPEG))
    assert "Nothing was written" in cli("convert", *line.split(), status=1).stderr
    assert contents(tmp_path) == files


def test_tag_a_folder_in_place(cli, tmp_path):
    lay_out(tmp_path / "in", {"a.jpg": JPEG, "sub/b.png": png(gradient())})
    cli("tag", "in", "--space", "prophoto", "--in-place", "-j", 2)
    assert [opened(data).info["icc_profile"] for data in contents(tmp_path / "in").values()] == [
        icc("prophoto")
    ] * 2


@posix_only
def test_a_terminal_gets_a_progress_bar(tmp_path):
    lay_out(tmp_path / "in", {"a.jpg": JPEG, "b.jpg": JPEG})
    screen, terminal = os.openpty()
    subprocess.run(
        [*COMMAND, "convert", "in", "-o", "out"], cwd=tmp_path, stderr=terminal, check=True
    )
    assert b"2/2" in os.read(screen, 10000)


@pytest.fixture
def many(tmp_path):
    """A folder of files that take a while, and what each becomes."""
    data = saved(noise(1200, 1600, 3), "JPEG", icc_profile=icc("p3"))
    lay_out(tmp_path / "in", {f"{number}.jpg": data for number in range(40)})
    return dict.fromkeys(contents(tmp_path / "in"), converted(data))


def started(tmp_path, *arguments):
    line = [*COMMAND, "convert", "in", "-o", "out", *arguments]
    process = subprocess.Popen(
        line, cwd=tmp_path, stderr=subprocess.PIPE, text=True, start_new_session=True
    )
    wait_for(lambda: len(list(tmp_path.glob("out/*.jpg"))) >= 3)
    return process


@posix_only
def test_ctrl_c_then_resume(many, cli, tmp_path):
    process = started(tmp_path, "-j", "2")
    os.killpg(process.pid, signal.SIGINT)
    assert "Traceback" not in process.communicate(timeout=60)[1] and process.returncode == 1
    assert contents(tmp_path / "out").items() < many.items()
    cli("convert", "in", "-o", "out", "--skip-existing", "-j", 1)
    assert contents(tmp_path / "out") == many


def test_a_local_worker_that_dies_loses_nothing(many, tmp_path):
    process = started(tmp_path, "-j", "2")
    psutil.Process(process.pid).children()[0].kill()
    assert not process.communicate(timeout=120)[1] and process.returncode == 0
    assert contents(tmp_path / "out") == many


def test_a_cluster_that_loses_a_worker(many, tmp_path):
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with distributed.LocalCluster(n_workers=2, **options) as cluster:
        process = started(tmp_path, "--scheduler", cluster.scheduler_address)
        psutil.Process(cluster.workers[0].pid).kill()
        assert len(list(tmp_path.glob("out/*.jpg"))) < len(many)
        errors = process.communicate(timeout=120)[1]
    assert process.returncode == 0, errors
    assert contents(tmp_path / "out") == many


@pytest.mark.parametrize("chunks", [(7, 5, -1), (20, 30, 1), (3, 30, 3)])
@pytest.mark.parametrize("destination", ["srgb", "gray", "lab"])
def test_dask_arrays_stay_lazy_however_chunked(chunks, destination):
    values = noise(20, 30, 4)
    expected = cm.convert(values, "p3", destination)
    lazy = cm.convert(dask.array.from_array(values, chunks), "p3", destination)
    assert isinstance(lazy, dask.array.Array) and (lazy.shape, lazy.dtype) == (
        expected.shape,
        expected.dtype,
    )
    assert np.array_equal(lazy.compute(), expected)


def test_dask_computes_nothing_early_and_checks_at_once():
    never = dask.array.zeros((10**6, 10**4, 3), chunks=(10**4, 10**4, 3)).map_blocks(
        pytest.fail, meta=np.empty((0, 0, 0))
    )
    assert cm.Transform("p3", "srgb")(never, dtype=np.uint8).dtype == np.uint8
    with pytest.raises(cm.ColorError, match="channels"):
        cm.convert(never[..., :2], "p3", "srgb")


def test_the_library_prints_nothing(capfd):
    with pytest.warns(cm.ColorWarning) as caught:
        decoded(converted(png(gradient(channels=4)), "p3", "jpeg"))
    assert capfd.readouterr() == ("", "") and caught[0].filename.endswith("image_builder.py")


@posix_only
def test_linked_folders_are_followed_but_never_in_a_circle(cli, tmp_path):
    lay_out(tmp_path, {"in/a/x.jpg": JPEG, "in/b/y.jpg": JPEG})
    (tmp_path / "in/b/link").symlink_to("../a")
    (tmp_path / "in/a/up").symlink_to("..")
    cli("convert", "in", "-o", "out", "-j", 1)
    assert set(contents(tmp_path / "out")) == {"a/x.jpg", "b/y.jpg", "b/link/x.jpg"}


def test_resuming_a_change_of_format_within_one_folder(cli, tmp_path):
    lay_out(tmp_path, {"x/a.png": png(gradient()), "x/a.jpg": JPEG, "x/b.png": png(gradient())})
    cli("convert", "x", "-o", "x", "--format", "jpeg", "--skip-existing")
    found = contents(tmp_path / "x")
    assert found["a.jpg"] == JPEG and opened(found["b.jpg"]).format == "JPEG"


def test_a_missing_input_and_a_file_in_a_folders_way_are_named(cli, tmp_path):
    assert "cannot read nowhere" in cli("convert", "nowhere", "-o", "out", status=1).stderr
    lay_out(tmp_path, {"in/a/x.jpg": JPEG, "out/a": b""})
    assert "in the way" in cli("convert", "in", "-o", "out", status=1).stderr


def test_a_wrapper_of_dask_arrays_is_read_as_an_array():
    class Labeled:  # as xarray's DataArray is
        __dask_graph__ = map_blocks = None

        def __array__(self, dtype=None, copy=None):
            return np.ones(3)

    assert cm.convert(Labeled(), "srgb", "lab")[0] == pytest.approx(100)


@posix_only
def test_a_cluster_writes_where_a_path_through_a_link_leads(cli, tmp_path):
    lay_out(tmp_path, {"in/a.jpg": JPEG, "out/a.jpg": b"unrelated", "store/run/note": b""})
    (tmp_path / "link").symlink_to("store/run")
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=1, **options) as cluster:
        cli("convert", "in", "-o", "link/../out", "--scheduler", cluster.scheduler_address)
    assert contents(tmp_path / "out") == {"a.jpg": b"unrelated"}
    assert contents(tmp_path / "store/out") == {"a.jpg": converted(JPEG)}


def brightened_once(folder):
    """Code 100 is 0.1274 in linear light, and twice that is code 138."""
    return [decoded(path.read_bytes()).max() for path in folder.glob("*.png")] == [138] * 8


@pytest.fixture
def grays(tmp_path):
    data = png(np.full((4, 4, 3), 100, np.uint8))
    lay_out(tmp_path / "in", {f"{number}.png": data for number in range(8)})
    return tmp_path / "in"


@pytest.mark.parametrize("output", [None, "in"])
def test_workers_that_die_in_place_convert_each_file_once(output, grays, tmp_path):
    def kill_workers(record):
        if record.input.endswith("2.png"):
            for child in set(psutil.Process().children()) - before:
                with contextlib.suppress(psutil.NoSuchProcess):
                    child.kill()

    before = set(psutil.Process().children())
    options = {"exposure": 1, "jobs": 2, "overwrite": True, "progress": kill_workers}
    records = cm.convert_files(grays, output and tmp_path / output, **options)
    assert [record.status for record in records] == ["converted"] * 8
    assert brightened_once(grays) and len(os.listdir(grays)) == 8


class DiesAfterItsFirstTask(distributed.WorkerPlugin):
    """Once in a cluster's life: after the work is done, and before anyone has heard so."""

    def __init__(self, mark):
        self.mark = mark

    def transition(self, key, start, finish, **_):
        if (start, finish) == ("executing", "memory") and not os.path.exists(self.mark):
            open(self.mark, "x").close()
            os._exit(1)


def test_a_cluster_that_runs_a_task_again_converts_each_file_once(grays, tmp_path):
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with (
        distributed.LocalCluster(n_workers=2, **options) as cluster,
        cluster.get_client() as client,
    ):
        client.register_plugin(DiesAfterItsFirstTask(tmp_path / "died"))
        address = cluster.scheduler_address
        records = cm.convert_files(grays, None, exposure=1, scheduler=address, timeout=60)
    assert (tmp_path / "died").exists() and {record.status for record in records} == {"converted"}
    assert brightened_once(grays) and len(os.listdir(grays)) == 8


@posix_only
def test_ctrl_c_in_place_tells_which_files_were_replaced(many, tmp_path):
    old = (tmp_path / "in/0.jpg").read_bytes()
    line = [*COMMAND, "convert", "in", "--in-place", "-j", "2"]
    process = subprocess.Popen(line, cwd=tmp_path, stderr=subprocess.PIPE, text=True)
    wait_for(lambda: (tmp_path / "in/1.jpg").read_bytes() != old)
    time.sleep(0.03)  # past the instant between its rename and its record
    process.send_signal(signal.SIGINT)
    told = set(re.findall(r"in/(\d+.jpg): this was replaced", process.communicate(timeout=60)[1]))
    found = contents(tmp_path / "in")
    replaced = {name for name, data in found.items() if data != old}
    assert found.keys() == many.keys() and "1.jpg" in told
    assert told <= replaced and len(replaced - told) <= 1


@posix_only
def test_ctrl_c_leaves_no_draft_on_a_cluster(many, tmp_path):
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with distributed.LocalCluster(n_workers=2, **options) as cluster:
        process = started(tmp_path, "--scheduler", cluster.scheduler_address)
        process.send_signal(signal.SIGINT)
        process.communicate(timeout=120)
        time.sleep(1)  # in which any task that was left running would write
    assert contents(tmp_path / "out").items() <= many.items()
