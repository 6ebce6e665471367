"""Jobs behind a screen: they say when they compile, their errors are messages, and Esc stops them."""

import asyncio
from threading import Event

from textual.widgets import Static

from catalogs.support.compiling import COMPILATIONS, WORDS
from tests.vlbisched.tui.screens import settle, text_of
from vlbisched.tui.app import Terminal
from vlbisched.tui.workbench import COMMON, Workbench


class Bench(Workbench):
    BINDINGS = COMMON

    def compose(self):
        yield Static(id="status")


def on_a_bench(steps):
    async def run():
        async with Terminal(Bench).run_test(notifications=True) as pilot:
            await pilot.pause()
            await steps(pilot, pilot.app.screen)

    asyncio.run(run())


def test_a_job_that_compiles_says_so_and_esc_drops_it():
    released, results = Event(), []

    def compile_something():
        with COMPILATIONS.one():
            released.wait(10)

    async def steps(pilot, bench):
        bench.work("Ranking", compile_something, results.append)
        while not COMPILATIONS.is_under_way:
            await pilot.pause(0.01)
        await pilot.pause(0.05)
        assert WORDS in text_of(pilot.app)
        await pilot.press("escape")
        released.set()
        bench.work("Counting", lambda: 3, results.append)
        await settle(pilot)

    on_a_bench(steps)
    assert results == [3]


def test_a_search_gives_its_best_when_it_is_stopped():
    results = []

    def search(stop):
        while not stop():
            Event().wait(0.01)
        return "the best"

    async def steps(pilot, bench):
        bench.search("Searching", search, results.append)
        await pilot.press("escape")
        await settle(pilot)

    on_a_bench(steps)
    assert results == ["the best"]


def test_any_error_is_a_message():
    async def steps(pilot, bench):
        bench.work("Timing", lambda: [][0])
        await settle(pilot)
        await pilot.pause(0.05)
        assert "IndexError" in text_of(pilot.app)

    on_a_bench(steps)
