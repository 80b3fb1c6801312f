"""How the kernel is compiled."""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

from numba import njit, typeof, types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import infer_getattr, intrinsic, lower_getattr_generic, models, register_model

Function = TypeVar("Function", bound=Callable[..., Any])

# Reference counting would cost more than the arithmetic. NaN must stay NaN, so fastmath is partial.
OPTIONS: dict[str, Any] = {
    "_nrt": False,
    "no_cfunc_wrapper": True,
    "error_model": "numpy",
    "fastmath": {"contract", "reassoc", "nsz"},
}
_WITHOUT_WRAPPER: dict[str, Any] = {**OPTIONS, "no_cpython_wrapper": True}


def kernel(function: Function) -> Function:
    """A function that only other compiled functions call."""
    return cast(Function, njit(**_WITHOUT_WRAPPER)(function))


def inlined(function: Function) -> Function:
    """Compiled only as part of its callers. Without reference counting, no other may return an array."""
    return cast(Function, njit(inline="always", **OPTIONS)(function))


def entry(make: Callable[[str], Function]) -> Function:
    """A function that Python calls, kept on disk if it can be. No state of Numba's cache makes it fail.

    That cache notices changes to one file alone, but a closure's contents are part of its key. So `make`
    returns a closure over the digest of all the kernel's files.
    """
    sources = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
    function = make(hashlib.sha256(sources).hexdigest())
    compiled: list[Any] = []

    def call(*arguments: Any) -> Any:
        if not compiled:
            compiled.append(_compile(function, tuple(map(typeof, arguments))))
        return compiled[0](*arguments)

    return cast(Function, call)


def _compile(function: Callable[..., Any], signature: tuple[Any, ...]) -> Any:
    for is_damaged in (False, True):
        dispatcher = None
        with suppress(Exception):  # Reading a damaged pickle can raise anything.
            dispatcher = njit(cache=True, nogil=True, **OPTIONS)(function)
            if is_damaged:
                dispatcher.recompile()  # With nothing compiled yet, this only empties the cache.
            dispatcher.compile(signature)
        if dispatcher is not None and dispatcher.signatures:
            return dispatcher
    return njit(nogil=True, **OPTIONS)(function)


class Reference(types.Type):
    """A pointer to a named tuple. Passed by value, ours are hundreds of arguments to every call."""

    def __init__(self, target: Any) -> None:
        self.target = target
        super().__init__(name=f"Reference({target})")

    @property
    def mangling_args(self) -> tuple[str, tuple[()]]:
        return self.target.instance_class.__name__, ()


@register_model(Reference)
class _ReferenceModel(models.PrimitiveModel):
    def __init__(self, manager: Any, reference: Reference) -> None:
        super().__init__(manager, reference, manager.lookup(reference.target).get_value_type().as_pointer())


@infer_getattr
class _ReferenceFields(AttributeTemplate):
    key = Reference

    def generic_resolve(self, reference: Reference, field: str) -> Any:  # type: ignore[override]
        return reference.target[reference.target.fields.index(field)]


@lower_getattr_generic(Reference)
def _load_field(context: Any, builder: Any, reference: Reference, pointer: Any, field: str) -> Any:
    return builder.load(cgutils.gep_inbounds(builder, pointer, 0, reference.target.fields.index(field)))


def _by_reference(typing_context: Any, named_tuple: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return cgutils.alloca_once_value(builder, arguments[0])

    return Reference(named_tuple)(named_tuple), generate


by_reference: Any = intrinsic(_by_reference)
"""The reference is valid until the calling function returns."""
