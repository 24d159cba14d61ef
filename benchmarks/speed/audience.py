"""Websocket viewers, until a line is typed. Arguments: the address, how many read, how many never do."""

import asyncio
import json
import socket
import sys
from urllib.parse import urlsplit

from pylsl import local_clock
from websockets.asyncio.client import connect
from websockets.exceptions import ConnectionClosed

from benchmarks.speed.harness import report


async def open_viewer(url, is_stalled):
    connection = socket.socket()
    if is_stalled:  # so that the server soon finds the line full
        connection.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1024)
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_MAXSEG, 536)  # Linux sizes its send buffer by it
    connection.connect((urlsplit(url).hostname, urlsplit(url).port))
    viewer = await connect(url, sock=connection, max_size=None, ping_interval=None)
    if is_stalled:
        viewer.transport.pause_reading()
    return viewer


async def read(viewer, messages):
    async for text in viewer:
        messages.append((local_clock(), text))


async def backlog(viewer):
    """How many messages were on their way to a stalled viewer, or None if the server has dropped it."""
    messages = []
    reader = asyncio.create_task(read(viewer, messages))
    viewer.transport.resume_reading()
    try:
        await asyncio.wait_for(await viewer.ping(), 30)  # the answer queues behind them
    except (ConnectionClosed, TimeoutError):
        return None
    finally:
        reader.cancel()
        await asyncio.gather(reader, return_exceptions=True)
    return len(messages)


async def main(url, reading, stalled):
    viewers = [await open_viewer(url, number >= reading) for number in range(reading + stalled)]
    received = [[] for _ in range(reading)]
    tasks = [asyncio.create_task(read(*pair)) for pair in zip(viewers, received, strict=False)]
    report("ready")
    await asyncio.to_thread(sys.stdin.readline)
    for number, messages in enumerate(received):  # only now, so that no viewer waits for another's parsing
        tasks[number].cancel()
        for time_s, text in messages:
            for path, value in json.loads(text).get("changes", ()):
                if path == ["sounds"]:
                    report("sounds", number, value, time_s)
    for viewer in viewers[reading:]:
        if (count := await backlog(viewer)) is not None:
            report("stalled", count, min(map(len, received)))
    report("done")


if __name__ == "__main__":
    asyncio.run(main(sys.argv[1], *map(int, sys.argv[2:])))
