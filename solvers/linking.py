"""Spares Numba a third of its work in compiling the kernels, and the server most of its work in loading them.

Numba gives every function an entry from Python, optimises it and makes its machine code, and then does the
last two again inside each caller. Here a kernel that another calls stays LLVM code until it is linked there.
"""

from typing import Any

from llvmlite import binding as llvm
from numba.core import compiler, types, typing
from numba.core.codegen import JITCodeLibrary
from numba.core.registry import CPUDispatcher


class Kernel(CPUDispatcher):
    """Python calls it as it does any function of Numba's. Kernels reach it by the two `get_` methods."""

    is_optimised_alone = False

    def __init__(self, function: Any, options: dict[str, Any]) -> None:
        super().__init__(function, targetoptions=options, pipeline_class=_EntryCompiler)
        #: By the types of the arguments: the signature, and the description of the LLVM function.
        self._as_callee: dict[tuple[Any, ...], tuple[Any, Any]] = {}

    def get_call_template(self, args: Any, kws: Any) -> tuple[Any, ...]:
        parameters, args = self.fold_argument_types(args, kws)
        # Or each constant argument, and each counter that starts from one, would have a compile of its own.
        args = tuple(map(types.unliteral, args))
        if args not in self._as_callee:
            self._as_callee[args] = self._compile_as_callee(args)
        signature, _ = self._as_callee[args]
        name = self.py_func.__name__
        return typing.make_concrete_template(name, name, [signature]), parameters, args, {}

    def get_overload(self, sig: Any) -> Any:
        _, description = self._as_callee[tuple(sig)]
        return description

    def _compile_as_callee(self, args: tuple[Any, ...]) -> tuple[Any, Any]:
        flags = self.targetdescr.options.parse_as_flags(compiler.Flags(), self.targetoptions)
        flags.no_cpython_wrapper = flags.no_compile = True
        target: Any = self.targetctx
        library = _CalleeLibrary(target.codegen(), self.py_func.__qualname__)
        library.is_optimised_alone = self.is_optimised_alone
        result = compiler.compile_extra(self.typingctx, target, self.py_func, args, None, flags, {}, library)
        target.insert_user_function(result.fndesc, result.fndesc, [library])
        return result.signature, result.fndesc


class _EntryCompiler(compiler.Compiler):
    def compile_extra(self, func: Any) -> Any:
        self.state.library = _EntryLibrary(self.state.targetctx.codegen(), func.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(func)


class _EntryLibrary(JITCodeLibrary):
    def _optimize_functions(self, ll_module: Any) -> None:
        """A first pass, before linking. The entry from Python is long, and gains nothing from it."""
        if ll_module.name == "wrapper":
            ll_module.data_layout = self._codegen._data_layout
        else:
            super()._optimize_functions(ll_module)

    def _get_module_for_linking(self) -> Any:
        """Numba stores this with the machine code. Nothing links to it, so its exports' names will do."""
        exports = [
            f'define void @"{function.name}"() {{ ret void }}'
            for function in self.get_defined_functions()
            if function.linkage == llvm.Linkage.external
        ]
        return llvm.parse_assembly("\n".join(exports))


class _CalleeLibrary(JITCodeLibrary):
    """It is optimised, and becomes machine code, as a part of each caller."""

    is_optimised_alone = False

    def _optimize_final_module(self) -> None:
        if self.is_optimised_alone:
            super()._optimize_final_module()

    def _finalize_final_module(self) -> None:
        self._finalized = True
