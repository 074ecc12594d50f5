"""Short float32 vectors in kernels.

Numba unrolls a loop of a fixed small length into scalar code, at a quarter of this speed.
The arithmetic is element by element, so it rounds alike on every processor.
"""

from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic


@intrinsic(prefer_literal=True)
def _on_stack(context: object, size: types.Type) -> object:
    if not isinstance(size, types.IntegerLiteral):
        return None

    def generate(target: Any, builder: Any, signature: object, arguments: object) -> object:
        return cgutils.alloca_once(builder, ir.FloatType(), size=size.literal_value)

    return types.CPointer(types.float32)(size), generate


@intrinsic(prefer_literal=True)
def _add_scaled(context: object, target: Any, to: Any, factor: Any, source: Any, start: Any, size: Any) -> object:
    if not isinstance(size, types.IntegerLiteral) or not target.dtype == source.dtype == types.float32:
        return None
    vector = ir.VectorType(ir.FloatType(), size.literal_value)

    def generate(machine: Any, builder: Any, signature: Any, arguments: Any) -> None:
        def pointer(kind: Any, values: Any, offset: Any) -> Any:
            first = machine.make_array(kind)(machine, builder, values).data if isinstance(kind, types.Array) else values
            return builder.bitcast(builder.gep(first, [offset]), vector.as_pointer())

        written, to_offset, scalar, read, start_offset, _ = arguments
        sums, terms = pointer(target, written, to_offset), pointer(source, read, start_offset)
        lone = builder.insert_element(vector(ir.Undefined), scalar, ir.IntType(32)(0))
        factors = builder.shuffle_vector(lone, lone, ir.VectorType(ir.IntType(32), vector.count)(None))
        products = builder.fmul(factors, builder.load(terms, align=4))
        builder.store(builder.fadd(builder.load(sums, align=4), products), sums, align=4)

    return types.void(target, types.intp, types.float32, source, types.intp, size), generate


on_stack: Any = _on_stack
"""`on_stack(size)`: room for a constant number of float32, until the function returns."""

add_scaled: Any = _add_scaled
"""`add_scaled(target, to, factor, source, start, size)`: `target[to:][:size] += factor * source[start:][:size]`."""
