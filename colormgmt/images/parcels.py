"""A job as bytes, with whatever else another process needs to do it as this one would."""

import contextlib
import io
import pickle
from functools import lru_cache
from typing import Any, NamedTuple

import cloudpickle  # which takes along lambdas, and what a notebook or script defines

from ..errors import ColorError, printable
from ..host.registry import REGISTRY
from ..spaces.base import Space
from ..transform.options import portable
from .requests import Job


class Parcel(NamedTuple):
    """Equal parcels unpack to the same objects, so that their transforms stay cached."""

    job: bytes
    formats: tuple[bytes, ...]  # that were added by `register`
    spaces: tuple[bytes, ...]  # likewise; a format may name one


def pack(job: Job) -> Parcel:
    """The parcel for a job."""
    job = job._replace(request=job.request._replace(options=portable(job.request.options)))
    spaces = []
    for declared in REGISTRY.added:
        with contextlib.suppress(ColorError):  # the job has its own copy of any that it uses
            spaces.append(_dumps(declared._replace(formats=[], tone_maps=[])))
    formats = [_dumps(each._replace(spaces=[], tone_maps=[])) for each in REGISTRY.added]
    return Parcel(_dumps(job), tuple(formats), tuple(spaces))


@lru_cache(maxsize=8)
def unpack(parcel: Parcel) -> Job:
    """The job, once this process has taken on the plugins that came with it."""
    for data in parcel.spaces:
        with contextlib.suppress(ImportError, AttributeError):
            REGISTRY.adopt(_loads(data))
    for data in parcel.formats:
        REGISTRY.adopt(_loads(data))
    job: Job = _loads(parcel.job)
    return job


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    """Bundled spaces go by name, so that each is the very one that a file's evidence gives."""

    def persistent_id(self, value: object) -> str | None:
        is_declared = isinstance(value, Space) and not value.origin_profile
        name: str | None = getattr(value, "name", None) if is_declared else None
        return name if name and REGISTRY.bundled(name) is value else None


class _Unpickler(pickle.Unpickler):
    def persistent_load(self, name: str) -> Space | None:
        return REGISTRY.bundled(name)


def _dumps(value: object) -> bytes:
    try:
        _Pickler(file := io.BytesIO()).dump(value)
    except (pickle.PicklingError, TypeError) as cause:
        raise ColorError(
            "a space, format or tone map cannot be sent to a worker process "
            f"({printable(str(cause))}); install it as a plugin, or use jobs=1 with no timeout or "
            "max_memory"
        ) from cause
    return file.getvalue()


def _loads(data: bytes) -> Any:
    return _Unpickler(io.BytesIO(data)).load()
