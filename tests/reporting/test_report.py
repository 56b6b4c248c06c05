import html
import json
import os
import re
import shutil
import subprocess
from dataclasses import replace

import pandas as pd
import pytest

import stageboot as sb
from stageboot.reporting.figures.settings import Figures
from stageboot.reporting.pages import Entry, index_page
from stageboot.reporting.report import write_report

FIGURES = (
    *("intervals", "periods", "distribution", "sensitivity"),
    *("volatility", "transforms", "residuals"),
)
SECTIONS = ["estimates", "warnings", "comparison", "figures", "data", "provenance", "methods"]

# Frames give the page two widths in one browser, and narrower ones than a window can have.
MEASURE = """<!DOCTYPE html><meta charset="utf-8">{frames}<pre></pre><script>
onload = () => document.querySelector("pre").textContent = JSON.stringify(
  [...document.querySelectorAll("iframe")].map(({{contentDocument: page}}) => ({{
    overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
    images: [...page.images].filter(image => image.naturalWidth > 0).length,
    scripts: page.scripts.length,
    title: page.querySelector("h1").textContent,
  }})))</script>"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory, hostile, hostile_names):
    folder = tmp_path_factory.mktemp("report")
    row = {"parameter": "copula.theta", "source": "fast", "interval": "robust", "level": 0.95}
    row |= {"coverage": 0.94, "length": 0.5, "mc_std_error": 0.017, "calibrated_level": 0.96}
    calibrated = replace(hostile, calibration=pd.DataFrame([row | {"trials": 200, "discarded": 0}]))
    figures = Figures(parameters=[hostile.fit.names[0], "copula.theta"])
    text = hostile_names[1]
    write_report(calibrated, folder, text, figures, {text: text}, text)
    return folder


@pytest.fixture(scope="module")
def page(folder):
    return (folder / "report.html").read_text(encoding="utf-8")


def test_every_figure_is_a_png_and_a_pdf(folder):
    starts = {file.name: file.read_bytes()[:4] for file in (folder / "figures").iterdir()}
    kinds = {"png": b"\x89PNG", "pdf": b"%PDF"}
    assert starts == {f"{name}.{kind}": start for name in FIGURES for kind, start in kinds.items()}


def test_tables_hold_the_quoted_interval(folder, hostile):
    stored = pd.read_csv(folder / "tables/estimates.csv", index_col="parameter")
    expected = sb.Bootstrap(hostile.fit, hostile.bootstraps["fast"]).conf_int()
    pd.testing.assert_frame_equal(stored.loc[expected.index, ["lower", "upper"]], expected)
    latex = (folder / "tables/estimates.tex").read_text(encoding="utf-8")
    assert r"\$\textbackslash{}frac\{a\$ \& 50\%\_\#.const" in latex


def test_the_page_is_in_order_and_needs_no_other_file(page):
    assert re.findall(r'<section id="(\w+)"', page) == SECTIONS
    assert all(
        link.startswith(("#", "data:")) for link in re.findall(r'(?:src|href)="(.*?)"', page)
    )
    assert "Quote the 95% robust interval of the bootstrap 'fast'" in html.unescape(page)
    assert "94.0 ± 1.7" in page
    assert "This assumes that the fitted model is true" in page


def test_users_text_stays_text(page, hostile_names):
    assert "<script" not in page
    assert all(name in html.unescape(page) for name in hostile_names)


def test_the_index_links_analyses_and_studies():
    agreement = pd.DataFrame({"cells": ["<all>"], "agree": [41]})
    study = Entry("lms", "studies/lms/comparison.csv", "A & B", ["studies/lms/a b.png"], agreement)
    page = index_page([Entry("données", "données/report.html", "<b>")], [study], [])
    links = ["donn%C3%A9es/report.html", "studies/lms/comparison.csv", "studies/lms/a%20b.png"]
    assert re.findall(r'<a href="(.*?)"', page) == links
    assert all(text in page for text in ("&lt;b&gt;", "A &amp; B", "&lt;all&gt;", ">41<"))


def test_a_browser_fits_the_page_to_wide_and_narrow_screens(page, tmp_path, hostile_names):
    names = ("chromium", "chromium-browser", "google-chrome")
    browser = next(filter(None, map(shutil.which, names)), None)
    if browser is None:
        pytest.skip("no Chromium or Chrome is on the PATH")
    frames = (f'<iframe width="{w}" srcdoc="{html.escape(page)}"></iframe>' for w in (1280, 340))
    (tmp_path / "frames.html").write_text(MEASURE.format(frames="".join(frames)), encoding="utf-8")
    flags = [
        *("--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
        *("--disable-background-networking", "--disable-component-update", "--dump-dom"),
        f"--user-data-dir={tmp_path / 'profile'}",
    ]
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        flags.append("--no-sandbox")
    command = [browser, *flags, (tmp_path / "frames.html").as_uri()]
    dom = subprocess.run(command, capture_output=True, text=True, check=True, timeout=180).stdout
    measured = json.loads(html.unescape(re.findall(r"<pre>(.*?)</pre><script>\n", dom)[-1]))
    expected = {"overflow": 0, "images": len(FIGURES), "scripts": 0, "title": hostile_names[1]}
    assert measured == [expected, expected]
