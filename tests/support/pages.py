"""What tests of the report share: its packed data, and Debian's Firefox, which Playwright can't drive."""

import json
import os
import re
import shutil
import socket
import subprocess
import zlib
from base64 import b64decode
from contextlib import contextmanager

import pytest

from support.slurm import wait_for


def found_program(*names):
    if not (path := next(filter(None, map(shutil.which, names)), None)):
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(f"`{names[0]}` is not on PATH")
    return path


def drawn(page, figures="figure"):
    page.wait_for_selector(f":is({figures}, {figures} *)[aria-busy=true]", state="detached", timeout=90_000)
    return page


def packed_text(html):
    """The JSON of all the page's tables."""
    return "".join(zlib.decompress(b64decode(text)).decode() for text in re.findall(r'packed="json">(.*?)<', html))


@contextmanager
def firefox(folder):
    """Yields a function that sends a command of Marionette. Downloads go to `folder`."""
    (profile := folder / "profile").mkdir()
    preferences = {"marionette.port": 0, "browser.download.folderList": 2, "browser.download.dir": str(folder)}
    lines = (f"user_pref({json.dumps(key)}, {json.dumps(value)});\n" for key, value in preferences.items())
    (profile / "user.js").write_text("".join(lines))
    command = [found_program("firefox-esr"), "--headless", "--offline", "--marionette", "--profile", profile]
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL, "env": os.environ | {"HOME": str(profile)}}
    with subprocess.Popen(command, **quiet) as process:
        try:
            port = wait_for(lambda: "".join(path.read_text() for path in profile.glob("MarionetteActivePort")))
            with socket.create_connection(("127.0.0.1", int(port)), 90) as link, link.makefile("rb") as answers:

                def answer():
                    return json.loads(answers.read(int(b"".join(iter(lambda: answers.read(1) or b":", b":")))))

                def send(name, **arguments):
                    message = json.dumps([0, 1, f"WebDriver:{name}", arguments]).encode()
                    link.sendall(b"%d:%s" % (len(message), message))
                    _, _, error, value = answer()
                    assert not error, error
                    return value

                answer()
                send("NewSession")
                yield send
        finally:
            process.terminate()
