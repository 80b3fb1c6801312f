"""Passing named tuples between compiled functions by reference, through Numba's lowering interface.

By value, ours would be hundreds of arguments to every call, which is slow to compile and to run.
"""

from typing import Any

from numba import config, types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import infer_getattr, intrinsic, lower_getattr_generic, models, register_model


class Reference(types.Type):
    """The type of a pointer to a named tuple. A field that is itself a named tuple is read as another."""

    def __init__(self, target: Any) -> None:
        self.target = target
        super().__init__(name=f"Reference({target})")

    @property
    def mangling_args(self) -> tuple[str, tuple[()]]:
        return self.target.instance_class.__name__, ()

    def field_type(self, field: str) -> Any:
        held = self.target[self.target.fields.index(field)]
        return Reference(held) if isinstance(held, types.BaseNamedTuple) else held


@register_model(Reference)
class _ReferenceModel(models.PrimitiveModel):
    """Tells Numba that a reference is a plain pointer."""

    def __init__(self, manager: Any, reference: Reference) -> None:
        super().__init__(manager, reference, manager.lookup(reference.target).get_value_type().as_pointer())


@infer_getattr
class _ReferenceFields(AttributeTemplate):
    """Tells Numba the type of each field."""

    key = Reference

    def generic_resolve(self, reference: Reference, field: str) -> Any:  # type: ignore[override]
        return reference.field_type(field)


@lower_getattr_generic(Reference)
def _read_field(context: Any, builder: Any, reference: Reference, pointer: Any, field: str) -> Any:
    address = cgutils.gep_inbounds(builder, pointer, 0, reference.target.fields.index(field))
    return address if isinstance(reference.field_type(field), Reference) else builder.load(address)


def _compiled_reference(typing_context: Any, named_tuple: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return cgutils.alloca_once_value(builder, arguments[0])

    return Reference(named_tuple)(named_tuple), generate


def _python_reference(named_tuple: Any) -> Any:
    return named_tuple


by_reference: Any = _python_reference if config.DISABLE_JIT else intrinsic(_compiled_reference)  # type: ignore[attr-defined]
"""A reference to a named tuple, which is valid until the calling function returns."""
