"""The viewers benchmark can tell a stalled viewer that was kept from one that was dropped."""

import asyncio

import pytest
from websockets.asyncio.server import serve

from benchmarks.speed.audience import backlog, open_viewer


async def stalled_backlog(is_dropped):
    async def handler(connection):
        await asked.wait()
        for _ in range(30):
            await connection.send("x" * 1000)
        if is_dropped:
            connection.transport.close()
        sent.set()
        await connection.wait_closed()

    asked, sent = asyncio.Event(), asyncio.Event()
    async with serve(handler, "127.0.0.1", 0) as server:
        viewer = await open_viewer(f"ws://127.0.0.1:{server.sockets[0].getsockname()[1]}", is_stalled=True)
        asked.set()
        await sent.wait()
        count = await backlog(viewer)
        await viewer.close()
    return count


@pytest.mark.parametrize(("is_dropped", "expected"), [(False, 30), (True, None)])
def test_only_a_viewer_that_is_still_connected_has_a_backlog(is_dropped, expected):
    assert asyncio.run(stalled_backlog(is_dropped)) == expected
