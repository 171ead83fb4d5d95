import json
import os
import shutil
import signal
import subprocess
import sys
import threading
import tracemalloc
from pathlib import Path

import numpy as np
import pytest

import mcprop as mc
from mcprop.engine.kernels import compiled


def python(code, cwd=None, **environment):
    done = subprocess.run(
        [sys.executable, "-c", code], env=os.environ | environment, capture_output=True, text=True, cwd=cwd
    )
    assert done.returncode == 0, done.stderr
    return done


@pytest.mark.parametrize("sampler", ["random", "sobol"])
def test_threads_do_not_change_the_result(examples, sampler):
    model = mc.load_model(examples / "furrow.toml")
    first, *others = (mc.propagate(model, trials=1_234_567, seed=0, threads=n, sampler=sampler) for n in (1, 2, 8))
    assert others == [first, first]


def test_another_process_hash_seed_and_cpu_give_the_same_bits(examples, tmp_path):
    path = examples / "furrow.toml"
    code = f"import mcprop as mc, json; print(json.dumps(mc.propagate(mc.load_model({str(path)!r}), seed=0).to_dict()))"
    other = python(code, PYTHONHASHSEED="123", NUMBA_CPU_NAME="generic", NUMBA_CACHE_DIR=str(tmp_path))
    assert json.loads(other.stdout)["outputs"] == mc.propagate(mc.load_model(path), seed=0).to_dict()["outputs"]


def test_an_inputs_draws_do_not_depend_on_the_other_inputs_or_their_order():
    a, b = mc.Normal(1, u=1), mc.Triangular(2, half_width=1)
    alone = mc.propagate(mc.Model({"y": "a"}, {"a": a}), trials=5000, seed=7, keep_draws=True)
    among = mc.propagate(mc.Model({"y": "b * a"}, {"b": b, "a": a}), trials=9000, seed=7, keep_draws=True)
    assert np.array_equal(alone.draws["a"], among.draws["a"][:5000])


def test_a_drawn_seed_is_reported_and_repeats_the_run(dripper):
    first = mc.propagate(dripper, trials=1000)
    assert mc.propagate(dripper, trials=1000, seed=first.seed) == first
    assert mc.propagate(dripper, trials=1000, seed=first.seed + 1).outputs != first.outputs


def test_nothing_is_held_for_each_trial(dripper):
    mc.propagate(dripper, trials=300_000)
    tracemalloc.start()
    mc.propagate(dripper, trials=20_000_000, threads=2)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20_000_000  # one byte a trial


def test_a_new_model_compiles_nothing(dripper):
    from numba.core import event

    mc.propagate(dripper, trials=1000)
    with event.install_recorder("numba:compile") as recorder:
        mc.propagate(mc.Model(lambda a, b: np.tanh(a) ** b, {"a": mc.Gamma(count=3), "b": mc.Arcsine(2, u=1)}))
    assert not recorder.buffer


def test_the_cache_is_used_notices_an_inlined_edit_and_can_be_done_without(tmp_path):
    shutil.copytree(Path(mc.__file__).parent, tmp_path / "mcprop", ignore=shutil.ignore_patterns("__pycache__"))
    code = (
        "import mcprop as mc; print(mc.propagate(mc.Model({'y': 'x'}, {'x': mc.Exponential(1)}), "
        "seed=1)['y'].monte_carlo.estimate)"
    )
    options = {"cwd": tmp_path, "NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    first, second = python(code, **options), python(code, **options)
    assert first.stderr.count("\n") == 1
    assert "compiling" in first.stderr
    assert (second.stderr, second.stdout) == ("", first.stdout)

    samplers = tmp_path / Path(compiled.__file__).relative_to(Path(mc.__file__).parents[1]).with_name("samplers.py")
    samplers.write_text(samplers.read_text("utf-8").replace("[scaled_log(", "[-scaled_log("), "utf-8")
    edited = python(code, **options)
    assert float(edited.stdout) == pytest.approx(-float(first.stdout))

    for entry in (tmp_path / "cache").rglob("*.nbi"):
        entry.write_bytes(b"damaged")
    damaged = python(code, **options)
    assert damaged.stdout == edited.stdout
    assert "NUMBA_CACHE_DIR" in damaged.stderr


@pytest.mark.parametrize("threads", [1, 2])
def test_ctrl_c_ends_a_run_and_its_threads(dripper, threads):
    calls = []

    def progress(done, total):
        calls.append(done)
        signal.raise_signal(signal.SIGINT)

    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    with pytest.raises(KeyboardInterrupt):
        mc.propagate(dripper, trials=1e12, threads=threads, progress=progress)
    signal.signal(signal.SIGINT, before)
    assert len(calls) == 1
    assert not [thread for thread in threading.enumerate() if thread.name.startswith("mcprop")]
