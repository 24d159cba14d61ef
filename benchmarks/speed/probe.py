"""The `mmnlive` command, reporting when each epoch reaches its average, in every channel, and its verdict."""

from benchmarks.speed.processes import report
from mmnlive.cli import main
from mmnlive.live.page import Page


def listen(run):
    # Not at the top, so that the command sets up its libraries as it does for a user.
    from pylsl import local_clock

    from realtime.engine import Engine

    onsets_s, build = [], Engine.__init__

    def build_with_listeners(engine, *arguments, **options):
        build(engine, *arguments, **options)
        engine.on_sound = lambda sound, _: onsets_s.append(sound.time_s)
        engine.on_average = lambda _: report("average", onsets_s[-1], local_clock())

    def on_change():
        while onsets_s:
            report("verdict", onsets_s.pop(), local_clock())

    Engine.__init__ = build_with_listeners
    run.on_change(on_change)


def show_and_listen(page, run, *arguments, show=Page.show, **options):
    listen(run)
    return show(page, run, *arguments, **options)


if __name__ == "__main__":
    Page.show = show_and_listen
    main()
