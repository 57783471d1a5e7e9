import re
import shutil
import subprocess

import pytest


def run_recipe(bundle, folder, change="true"):
    """Unpack a bundle, change it, and check it with the commands in its own README."""
    if not shutil.which("openssl"):
        pytest.skip("openssl is not installed")
    shutil.unpack_archive(bundle, folder, "zip")
    recipe = re.search(r"^\(\n.*^\)$", (folder / "README.txt").read_text(), re.M | re.S)[0]
    script = f"{change}\n{recipe}"
    return subprocess.run(script, shell=True, cwd=folder, capture_output=True, text=True)
