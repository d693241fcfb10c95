# SPDX-License-Identifier: GPL-2.0 OR MIT
"""A Flask service with a slow page and a quick one."""
import os
import time

from flask import Flask
from flask_caching import Cache

from slow_page import note, released

app = Flask(__name__)
cache = Cache(app, config={"CACHE_TYPE": "mfu.flask.MFUCache",
                           "CACHE_OPTIONS": {"wait": None}})


def render():
    note("renders")
    while not released():
        time.sleep(0.1)
    return str(os.getpid())


@app.route("/")
def slow():
    note("arrivals")
    return cache.cache.get_or_set("report", render, 3000)


@app.route("/quick")
@cache.cached()
def quick():
    return "42"
