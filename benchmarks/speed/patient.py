"""The `mmnlive` command, except that it keeps a viewer which answers no pings, and not only for 40 s."""

from functools import partial

import uvicorn

from mmnlive.cli import main

if __name__ == "__main__":
    uvicorn.Config = partial(uvicorn.Config, ws_ping_interval=None)
    main()
