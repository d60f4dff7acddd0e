"""What the array API standard leaves out: gradients, tracing, and sharing memory with NumPy.

No framework is imported here. Whoever holds one of its arrays has done that already.
"""

import sys
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import cache
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ...errors import ColorError
from ..codes import Array

Tensor: TypeAlias = Any
Planes: TypeAlias = list[Tensor]  # an array for each channel, all of one shape

_DLPACK_CPU = 1


class Ways(NamedTuple):
    """A function and its gradient on NumPy's arrays, and the function for all other needs."""

    forward: Callable[[Array], Array]
    backward: Callable[[Array, Array], Array]
    general: Callable[[Tensor], Tensor]


class Framework:
    """One array's library. This class serves any that has only the standard."""

    takes_own_gradient = False  # whether `with_own_gradient` can serve the array

    def __init__(self, tensor: Tensor, xp: Any) -> None:
        self.xp = xp
        self.device: Any = getattr(tensor, "device", None)
        self.is_concrete = True  # its values exist, and nothing is recording what is done to them
        self.tracks_gradients = False
        self.is_on_cpu = self._is_on_cpu(tensor)

    def _is_on_cpu(self, tensor: Tensor) -> bool:
        if not hasattr(tensor, "__dlpack_device__") or self.device != self.xp.empty(0).device:
            return False
        return bool(tensor.__dlpack_device__()[0] == _DLPACK_CPU)

    def has_float64(self) -> bool:
        return "float64" in self.xp.__array_namespace_info__().dtypes(device=self.device)

    def detach(self, tensor: Tensor) -> Tensor:
        """The same values, through which no gradient flows."""
        return tensor

    def attach(self, result: Tensor, tensor: Tensor) -> Tensor:
        """The same result. If it has no gradient with respect to `tensor`, it gets one of zero."""
        return result

    def unstack(self, tensor: Tensor, axis: int) -> Planes:
        return list(self.xp.unstack(tensor, axis=axis))

    def to_numpy(self, tensor: Tensor) -> Array:
        """A concrete array's values, with no copy if it is on the CPU."""
        if self.is_on_cpu:
            return np.from_dlpack(tensor)
        try:
            return np.from_dlpack(tensor, device="cpu")
        except (BufferError, TypeError, ValueError, RuntimeError) as error:
            raise ColorError(f"the array cannot be read; move it to the CPU ({error})") from None

    def from_numpy(self, array: Array) -> Tensor:
        return self.xp.asarray(array, device=self.device)

    def with_own_gradient(self, tensor: Tensor, ways: Ways) -> Tensor:
        """A result from NumPy, which gradients still flow through."""
        return ways.general(tensor)

    def making_constants(self) -> AbstractContextManager[Any]:
        """Within this, new arrays belong to no trace, and so serve later calls too."""
        return nullcontext()

    def can_keep_constants(self) -> bool:
        return True

    def repeat(self, turn: Callable[[Planes], Planes], planes: Planes, count: int) -> Planes:
        for _ in range(count):
            planes = turn(planes)
        return planes


class _Torch(Framework):
    def __init__(self, tensor: Tensor, xp: Any) -> None:
        self._torch = torch = sys.modules["torch"]
        if tensor.layout != torch.strided or tensor.is_nested:
            raise ColorError("a sparse or nested tensor cannot be converted; make it dense first")
        self.xp, self.device = xp, tensor.device
        is_recorded = (
            torch.jit.is_tracing()
            or torch._C._are_functorch_transforms_active()
            or torch._C._functorch.is_legacy_batchedtensor(tensor)
            or not self.can_keep_constants()
        )
        self.is_concrete = not (is_recorded or tensor.is_meta)
        is_learning = tensor.requires_grad and torch.is_grad_enabled()
        is_dual = (
            not is_recorded and torch.autograd.forward_ad.unpack_dual(tensor).tangent is not None
        )
        self.tracks_gradients = is_recorded or is_learning or is_dual
        # A subclass may keep its values anywhere.
        self.is_on_cpu = tensor.is_cpu and type(tensor) in (torch.Tensor, torch.nn.Parameter)
        self.takes_own_gradient = self.is_concrete and self.is_on_cpu and not is_dual

    def has_float64(self) -> bool:
        return bool(self.device.type != "mps")

    def detach(self, tensor: Tensor) -> Tensor:
        return tensor.detach()

    def attach(self, result: Tensor, tensor: Tensor) -> Tensor:
        if result.requires_grad or not tensor.requires_grad:
            return result
        return result - tensor[..., :0].sum()  # a sum of nothing, which no NaN can spoil

    def unstack(self, tensor: Tensor, axis: int) -> Planes:
        return list(tensor.unbind(axis))  # the standard's name for it fails under vmap

    def to_numpy(self, tensor: Tensor) -> Array:
        return _viewed(tensor) if self.is_on_cpu else np.asarray(tensor.numpy(force=True))

    def with_own_gradient(self, tensor: Tensor, ways: Ways) -> Tensor:
        return _autograd_function().apply(tensor, ways)

    @contextmanager
    def making_constants(self) -> Iterator[None]:
        with self._torch.inference_mode(False), self._torch._C._DisableFuncTorch():
            yield

    def can_keep_constants(self) -> bool:
        # Under a dispatch mode, as in torch.export, a new tensor may be a fake one.
        return not self._torch._C._len_torch_dispatch_stack()


def _viewed(tensor: Tensor) -> Array:
    """The memory of a PyTorch tensor on the CPU. After `numpy()`, it could never be resized."""
    if tensor.is_neg() or tensor._is_zerotensor():  # its memory does not hold its values
        tensor = tensor.clone()
    return np.from_dlpack(tensor.detach())


@cache
def _autograd_function() -> Any:
    torch = sys.modules["torch"]

    def forward(context: Any, tensor: Tensor, ways: Ways) -> Tensor:
        context.save_for_backward(tensor)
        context.ways = ways
        return torch.from_numpy(ways.forward(_viewed(tensor)))

    def backward(context: Any, gradient: Tensor) -> tuple[Tensor, None]:
        (tensor,), ways = context.saved_tensors, context.ways
        is_differentiated = torch.is_grad_enabled()
        if not is_differentiated and framework_of(gradient).takes_own_gradient:
            arrays = map(_viewed, (tensor, gradient))
            return torch.from_numpy(ways.backward(*arrays)), None
        with torch.enable_grad():
            view = tensor.view_as(tensor)  # so that the tensor's own hooks are not called twice
            result = ways.general(view)
        return torch.autograd.grad(result, view, gradient, create_graph=is_differentiated)[0], None

    methods = {"forward": staticmethod(forward), "backward": staticmethod(backward)}
    return type("ConvertTensor", (torch.autograd.Function,), methods)


class _Jax(Framework):
    def __init__(self, tensor: Tensor, xp: Any) -> None:
        self._jax = jax = sys.modules["jax"]
        self.xp = xp
        self.tracks_gradients = isinstance(tensor, jax.core.Tracer)
        self.is_concrete = not self.tracks_gradients
        devices = list(tensor.devices()) if self.is_concrete else []
        self.is_on_cpu = len(devices) == 1 and devices[0].platform == "cpu"
        # With no device, JAX takes a constant to wherever it is used.
        self.device = devices[0] if len(devices) == 1 and tensor.committed else None

    def has_float64(self) -> bool:
        return bool(self._jax.config.jax_enable_x64)

    def detach(self, tensor: Tensor) -> Tensor:
        return self._jax.lax.stop_gradient(tensor)

    def to_numpy(self, tensor: Tensor) -> Array:
        return np.asarray(tensor)

    def from_numpy(self, array: Array) -> Tensor:
        return self._jax.device_put(array, self.device)

    def making_constants(self) -> AbstractContextManager[Any]:
        context: AbstractContextManager[Any] = self._jax.ensure_compile_time_eval()
        return context

    def repeat(self, turn: Callable[[Planes], Planes], planes: Planes, count: int) -> Planes:
        if count == 1:
            return turn(planes)
        # Written out turn by turn, a search would take minutes to compile.
        return list(self._jax.lax.fori_loop(0, count, lambda _, state: turn(state), planes))


def framework_of(tensor: Tensor) -> Framework:
    """The library of this array, and what is being done with the array."""
    from array_api_compat import array_namespace, is_jax_array, is_torch_array

    try:
        xp = array_namespace(tensor)
    except TypeError:
        raise ColorError(
            "convert_tensor needs an array of PyTorch, JAX or another library with the array API, "
            f"not {type(tensor).__name__}; use cm.convert for a NumPy result"
        ) from None
    if is_torch_array(tensor):
        return _Torch(tensor, xp)
    return _Jax(tensor, xp) if is_jax_array(tensor) else Framework(tensor, xp)


def uncompiled(function: Callable[..., Tensor]) -> Callable[..., Tensor]:
    """The function, hidden from torch.compile, which would rewrite our NumPy code as its own."""
    if "torch._dynamo" not in sys.modules:  # nothing is being compiled, and it is slow to import
        return function
    hidden: Callable[..., Tensor] = sys.modules["torch"].compiler.disable(function)
    return hidden
