"""The plain product of two complex numbers, for our kernels.

From Python 3.14 on, Numba's product follows CPython's and recovers an infinity from a NaN. That
branch stops LLVM from vectorising any loop around it, which halves the speed of COS.
"""

import operator
from typing import Any

from numba import types
from numba.cpython.numbers import complex_mul_impl
from numba.extending import lower_builtin


def use_plain_product(flags: set[str]) -> None:
    """Use it in all code that is compiled with these fast-math flags, and in no other."""

    def multiply(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        if not (context.fastmath and context.fastmath.flags >= flags):
            return complex_mul_impl(context, builder, signature, args)
        z, w = (context.make_complex(builder, types.complex128, value=each) for each in args)
        product = context.make_complex(builder, types.complex128)
        product.real = builder.fsub(builder.fmul(z.real, w.real), builder.fmul(z.imag, w.imag))
        product.imag = builder.fadd(builder.fmul(z.real, w.imag), builder.fmul(z.imag, w.real))
        return product._getvalue()

    for operation in (operator.mul, operator.imul):
        lower_builtin(operation, types.complex128, types.complex128)(multiply)
