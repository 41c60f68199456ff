"""Figures as PDF and PNG files. Drawing is most of a cached run's time, so the latest drawing is kept."""

import hashlib
import io
import json
import zipfile
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING

from xlmimo.disk import write_atomically
from xlmimo.pipeline.run.cache import DropCache
from xlmimo.pipeline.run.fingerprint import STUDIES, presentation_digest
from xlmimo.pipeline.run.job import Job

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Draw = Callable[[], Mapping[str, "Figure"]]


def render(draw: Draw) -> dict[str, bytes]:
    """Draw in the project's style. Returns the images by file name."""
    from xlmimo.study import style  # only now, as a cached drawing needs no Matplotlib

    return style.images(draw)


def render_once(job: Job, caches: Sequence[DropCache], draw: Draw) -> dict[str, bytes]:
    """The same, from the cache if no drop, setting, version or file of the package has changed."""
    module = job.study.__name__
    if not module.startswith(f"{STUDIES}."):  # a user's figure may read anything
        return render(draw)
    facts = json.dumps([job.presentation, job.provenance["versions"], dict(job.settings)]).encode()
    key = hashlib.sha256(facts + b"".join(cache.digest() for cache in caches)).hexdigest().encode()
    path = caches[0].folder / f"{module}.zip"
    with suppress(OSError, zipfile.BadZipFile), zipfile.ZipFile(path) as archive:
        if archive.comment == key:
            return {name: archive.read(name) for name in archive.namelist()}
    images = render(draw)
    if presentation_digest() == job.presentation:  # or the code was edited during the run
        with suppress(OSError):
            write_atomically(path, _archive(images, key))
    return images


def _archive(images: Mapping[str, bytes], key: bytes) -> bytes:
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        archive.comment = key
        for name, image in images.items():
            archive.writestr(name, image)
    return content.getvalue()
