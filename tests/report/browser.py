"""Pages as headless Chromium renders them."""

import json
import os
import re
import shutil
import subprocess
from html import unescape

import pytest

FLAGS = [
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--allow-file-access-from-files",
    "--window-size=1300,900",
    *(["--no-sandbox"] if os.geteuid() == 0 else []),
]

# The pages allow no script, so one around them does the looking.
INSPECTOR = """<!doctype html><body><script>
const look = page => ({
  title: page.title,
  text: page.body.textContent,
  tags: [...new Set([...page.querySelectorAll("*")].map(each => each.localName))],
  pictures: [...page.querySelectorAll("svg")].map(svg => [...svg.querySelectorAll("text")].map(each => {
    const box = each.getBoundingClientRect();
    return {text: each.textContent, box: [box.left, box.top, box.right, box.bottom]};
  })),
  overflows: page.documentElement.scrollWidth > page.documentElement.clientWidth,
});
onload = () => {
  const seen = [...document.querySelectorAll("iframe")].map(each => [each.name, look(each.contentDocument)]);
  document.body.innerHTML = "<pre></pre>";
  document.querySelector("pre").textContent = JSON.stringify(Object.fromEntries(seen));
};
</script>"""


def dom(url, folder):
    browser = shutil.which("chromium") or shutil.which("chromium-browser")
    if not browser:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("needs chromium on the PATH")
    command = [browser, *FLAGS, f"--user-data-dir={folder / 'profile'}", "--dump-dom", url]
    return subprocess.run(command, capture_output=True, text=True, check=True, timeout=180).stdout


def inspect(folder):
    """What each page in the folder looks like, by its name."""
    frames = [f'<iframe name="{p.stem}" src="{p.name}" width="1250"></iframe>' for p in folder.glob("*.html")]
    (folder / "inspector.htm").write_text(INSPECTOR + "".join(frames))
    found = re.search(r"<pre>(.*)</pre>", dom((folder / "inspector.htm").as_uri(), folder), re.S)
    return json.loads(unescape(found[1]))
