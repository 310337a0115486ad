"""Have Numba compile a loop to an object file, and call that without Numba.

Importing Numba and loading kernels through it takes longer than a small screening does. So Numba is
imported only to compile. A call follows its convention, in which the result goes through a pointer
and each array is spelled out field by field. setup.cfg pins its version for that.
"""

import ctypes
import threading
from collections.abc import Callable, Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np
from llvmlite import binding as llvm

_C_TYPES: dict[str, Any] = {
    "i8": ctypes.c_int8,
    "i16": ctypes.c_int16,
    "i32": ctypes.c_int32,
    "i64": ctypes.c_int64,
    "float": ctypes.c_float,
    "double": ctypes.c_double,
    "pointer": ctypes.c_void_p,
}
_RETURNED, _RETURNED_NONE = 0, -2
_engines: list[Any] = []  # each owns the memory of its code
_linking = threading.Lock()


class MachineCode(NamedTuple):
    """A function for one kind of arguments, and for this processor."""

    object_file: bytes
    symbol: str
    parameters: list[str]  # keys of _C_TYPES
    result: np.dtype[Any] | None


def flatten(argument: Any, values: list[Any]) -> Hashable:
    """Add an argument's plain values to the list. Returns all that its compiled type depends on."""
    if isinstance(argument, np.ndarray):
        flags = argument.flags
        # The first two are its owners, which only a function that allocates would need.
        values += (None, None, argument.size, argument.itemsize, argument.ctypes.data)
        values += argument.shape + argument.strides
        layout = "C" if flags.c_contiguous else "F" if flags.f_contiguous else "A"
        return argument.dtype, argument.ndim, layout, flags.writeable
    if isinstance(argument, tuple):
        fields = getattr(argument, "_fields", None)
        return fields, tuple(flatten(member, values) for member in argument)
    if isinstance(argument, int | float | np.number | np.bool_):
        values.append(argument.item() if isinstance(argument, np.generic) else argument)
        return type(argument).__name__
    raise TypeError(f"A kernel takes arrays, numbers and tuples, not {type(argument).__name__}.")


def compile_for(dispatcher: Any, arguments: Sequence[Any]) -> MachineCode:
    import numba
    from llvmlite import ir
    from numba.np.numpy_support import as_dtype

    kinds = tuple(map(numba.typeof, arguments))
    dispatcher.compile(kinds)
    compiled = dispatcher.overloads[kinds]
    _check_stands_alone(compiled.library)
    returned: Any = compiled.signature.return_type
    result: np.dtype[Any] | None
    if hasattr(returned, "types"):
        result = np.dtype([("", as_dtype(member)) for member in returned.types], align=True)
    else:
        result = None if returned == numba.none else as_dtype(returned)
    signature = compiled.target_context.call_conv.get_function_type(returned, kinds)
    names = [
        "pointer" if isinstance(each, ir.PointerType) else str(each) for each in signature.args
    ]
    object_file = compiled.library._get_compiled_object()
    return MachineCode(object_file, compiled.fndesc.llvm_func_name, names, result)


def _check_stands_alone(library: Any) -> None:
    """It may call the C library, but nothing of Numba's, and hold no address of this process."""
    process = ctypes.CDLL(None)
    needed = [each.name for each in library._final_module.functions if each.is_declaration]
    missing = [name for name in needed if not (name.startswith("llvm.") or hasattr(process, name))]
    if missing or library.has_dynamic_globals:
        raise TypeError(f"The kernel {library.name} needs Numba in order to run: {missing}.")


def link(code: MachineCode) -> Callable[[list[Any]], Any]:
    """A function of the values that `flatten` gives, which runs without the GIL."""
    with _linking:
        llvm.initialize_native_target()
        llvm.initialize_native_asmprinter()
        machine = llvm.Target.from_triple(llvm.get_process_triple()).create_target_machine()
        engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), machine)
        engine.add_object_file(llvm.ObjectFileRef.from_data(code.object_file))
        engine.finalize_object()
        address = engine.get_function_address(code.symbol)
        _engines.append(engine)
    function = ctypes.CFUNCTYPE(ctypes.c_int32, *map(_C_TYPES.__getitem__, code.parameters))(
        address
    )

    kind = np.intp if code.result is None else code.result

    def call(values: list[Any]) -> Any:
        result, fault = np.zeros(1, kind), ctypes.c_void_p()
        status = function(result.ctypes.data, ctypes.byref(fault), *values)
        if status not in (_RETURNED, _RETURNED_NONE):
            raise RuntimeError(f"The kernel {code.symbol[:80]} raised an exception.")
        return None if code.result is None else result.item()

    return call


def processor() -> str:
    """Code that was compiled for another may use instructions that this one lacks."""
    try:
        features = llvm.get_host_cpu_features().flatten()
    except RuntimeError:  # some systems do not tell
        features = ""
    return f"{llvm.get_process_triple()} {llvm.get_host_cpu_name()} {features}"
