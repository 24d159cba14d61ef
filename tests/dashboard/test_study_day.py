"""A technician's day, from the page alone: the real `mmnlive study`, real LSL and a real browser."""

import os
import signal
from contextlib import contextmanager
from urllib.parse import urlsplit

import numpy as np
from playwright.sync_api import expect

from tests.browser import assert_accessible, with_plots
from tests.dashboard.test_desk import MARKUP, button
from tests.dashboard.test_study_steps import expect_legible
from tests.lsl_tools import PATIENCE_S, eeg_outlet, in_real_time, marker_outlet, running, unique

RATE_HZ = 128
PATIENCE_MS = 1000 * PATIENCE_S
CAP = ["Fp1", "Fp2", "F7", "F3", "Fz", "F4", "F8", "FCz", "T7", "C3", "Cz", "C4", "T8"]
CAP += ["P7", "P3", "Pz", "P4", "P8", "O1", "O2", "M1", "M2", "Spare"]
NOISE_UV = np.array([{"F3": 150, "P8": 0}.get(label, 12) for label in CAP])


@contextmanager
def booth():
    """A cap with one noisy and one flat electrode, and two sounds a second."""
    eeg, markers = eeg_outlet(unique("amplifier"), CAP, RATE_HZ), marker_outlet(unique("sounds"))
    rng = np.random.default_rng(0)

    def send(row, stamp_s):
        eeg.push_sample(rng.normal(0, NOISE_UV).tolist(), stamp_s)
        if row % (RATE_HZ // 2) == 0:
            markers.push_sample(["1" if row % RATE_HZ else "2"], stamp_s)

    with in_real_time(RATE_HZ, send):
        yield


def study_command(folder, port=0):
    (folder / "lab.toml").write_text(
        "[conditions]\nstandard = [1]\npitch = [2]\n[stopping]\ntarget_error_uv = 0.01\n"
    )
    return running(folder, "study", "day", "--config", "lab.toml", "--no-browser", "--port", port)


def record(page, command):
    button(page, "Record").dblclick()
    command.wait_for_state(lambda state: state["run"]["study"]["step"] == "recording" and state["sounds"] > 3)


def finish_early(page):
    button(page, "Finish").dblclick()
    expect(page.locator("#finish-early")).to_contain_text("The goal is not met")
    assert_accessible(page, "#finish-early")
    button(page, "Finish and save").dblclick()
    expect(page.locator("#saved h2")).to_have_text("Saved", timeout=PATIENCE_MS)
    expect(page.locator("#saved").get_by_role("link", name="Open report")).to_be_visible(timeout=PATIENCE_MS)
    expect(page.locator(".refusal:visible")).to_have_count(0)


def test_two_people_and_a_resumed_run(chromium, open_page, tmp_path):
    with booth():
        with study_command(tmp_path) as morning:
            # Not open_page, which would take the refusal below for a fault.
            page, errors = chromium.new_page(viewport={"width": 1024, "height": 700}), []
            page.on("pageerror", lambda error: errors.append(error.stack))
            page.goto(morning.url)
            field = lambda name: page.locator(f"#enrolment [name={name}]")  # noqa: E731
            for name, text in {"id": "p01", "group": MARKUP, "age": "7.5", "operator": "Kim"}.items():
                field(name).fill(text)
            button(page, "Fit the cap").dblclick()
            button(page, "Cancel").dblclick()
            expect(field("age")).to_be_visible()
            expect(field("age")).to_have_value("7.5")
            field("visit").fill("1")
            field("visit").press("Enter")

            expect(page.locator("#fit li")).to_have_text(["Noisy: F3", "Flat or missing: P8"])
            expect(page.locator(".unplaced b")).to_have_text(["Spare"])
            expect(button(page, "Streams")).to_be_visible()
            page.get_by_role("radio", name="F7: good").click()
            with page.expect_response("**/api/trace?channel=F3") as answer:
                page.keyboard.press("ArrowRight")
            assert answer.value.json()["labels"] == ["F3"]
            expect(page.locator("#fitting-trace")).to_contain_text("Last 5 s")
            expect(page.locator("#fit")).to_contain_text("Measuring the noise")
            expect_legible(page)
            record(page, morning)
            finish_early(page)
            expect_legible(page)
            with page.expect_download() as download:
                page.locator("#saved a[download]").first.click()
            table = tmp_path / "day" / "p01-1" / download.value.suggested_filename
            assert download.value.path().read_bytes() == table.read_bytes()

            button(page, "Next participant").dblclick()
            expect(field("id")).to_be_focused()
            assert [field(name).input_value() for name in ("id", "age", "operator")] == ["", "", "Kim"]
            page.reload()
            expect(field("operator")).to_have_value("Kim")
            field("id").fill("p01")
            field("visit").fill("1")
            button(page, "Fit the cap").click()
            expect(page.locator("#enrolment form .refusal")).to_contain_text("p01")
            field("id").fill("p02")
            button(page, "Fit the cap").click()
            expect(page.locator("#fit li").first).to_have_text("Noisy: F3")
            record(page, morning)
            page.close()
            assert errors == []
            assert morning.stderr.count("Set stopping.max_deviants") == 1
            os.killpg(morning.process.pid, signal.SIGKILL)

        with study_command(tmp_path, urlsplit(morning.url).port) as afternoon:
            page = open_page(afternoon.url, (768, 1024), color_scheme="dark")
            expect(page.locator("#runs tbody tr:first-child td:last-child")).to_have_text(
                ["Interrupted", "Saved"]
            )
            expect(page.locator("#runs")).to_contain_text(MARKUP)
            expect_legible(page)
            with page.expect_popup() as report:
                page.locator("[data-run=saved]").get_by_role("link", name="Open report").click()
            assert "p01" in report.value.title()
            report.value.close()
            button(page, "Resume p02-1").dblclick()
            afternoon.wait_for_phase("live")
            finish_early(with_plots(page))
            assert afternoon.stop() == 0
        expect(page.locator("#saved")).to_contain_text("mmnlive has closed")
        expect(page.locator("#saved .folder")).to_contain_text("p02-1")
        expect(page.locator("#phase")).to_have_text("Saved")
        expect(page.locator("#study :is(a, button):visible")).to_have_count(0)
    first, second = (afternoon.saved(f"day/{name}/result.json") for name in ("p01-1", "p02-1"))
    assert first["participant"]["group"] == MARKUP
    assert (second["participant"]["operator"], second["participant"]["age"]) == ("Kim", None)
