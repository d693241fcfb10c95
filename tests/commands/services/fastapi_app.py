# SPDX-License-Identifier: GPL-2.0 OR MIT
"""A FastAPI service with a slow page and a quick one."""
import asyncio
import os

from fastapi import FastAPI

import mfu
from slow_page import note, released

app = FastAPI()
cache = mfu.create("pages", exist_ok=True)


@cache.memoize(ttl=3000, wait=None)
async def render():
    note("renders")
    while not released():
        await asyncio.sleep(0.1)
    return os.getpid()


@app.get("/")
async def slow():
    note("arrivals")
    return await render()


@app.get("/quick")
async def quick():
    return 42
