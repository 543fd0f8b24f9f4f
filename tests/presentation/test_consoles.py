"""Output where the console is not UTF-8, as often on Windows, or where there is none."""

import io
import sys

import pytest

import discgof


@pytest.fixture(params=["tqdm", "our own bar"])
def bar(request, monkeypatch):
    if request.param != "tqdm":
        monkeypatch.setitem(sys.modules, "tqdm", None)


def run_with_progress():
    vans = discgof.datasets.load_van_deaths()
    return discgof.diagnose(vans["deaths"], None, "poisson", n_boot=39, rng=0, progress=True)


def test_a_report_and_its_progress_need_only_ascii(bar, monkeypatch):
    console = io.TextIOWrapper(io.BytesIO(), "ascii", write_through=True)
    monkeypatch.setattr(sys, "stderr", console)
    print(run_with_progress().summary(), file=console)
    written = console.buffer.getvalue()
    assert b"39/39" in written and b"p-value" in written


def test_progress_without_a_console(bar, monkeypatch, capsys):
    monkeypatch.setattr(sys, "stderr", None)
    assert run_with_progress().n_boot == 39 and not capsys.readouterr().out
