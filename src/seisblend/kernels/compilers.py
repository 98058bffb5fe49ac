"""Numba's compiler, less the work that plain loops do not need. It halves the wait of a first run.

Left alone, Numba optimises each piece of a kernel three times and makes machine code of it, and then does all
that again for the kernel. Here a kernel is optimised once, when its pieces are in.
"""

import gc
from typing import Any, ClassVar

from llvmlite import binding
from numba.core import codegen, compiler

# Numba's passes for closures, array expressions and other Python that kernels do without.
_UNUSED = {
    *("InlineClosureLikes", "InlineInlinables", "MakeFunctionToJitFunction", "WithLifting"),
    *("FindLiterallyCalls", "LiteralUnroll", "LiteralPropagationSubPipelinePass", "NopythonRewrites"),
}


class _KernelLibrary(codegen.JITCodeLibrary):
    def add_ir_module(self, module: Any) -> None:
        # Else a vector that is spilt to the stack may straddle two pages, which slows a run by a quarter.
        for function in module.functions:
            if not function.is_declaration:
                function.attributes.alignstack = 32
                function.attributes.add("nounwind")  # llvmlite writes the alignment only beside another
        super().add_ir_module(module)

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._final_module.data_layout

    def _optimize_final_module(self) -> None:
        tuning = binding.create_pipeline_tuning_options(speed_level=2)
        tuning.loop_vectorization = True
        tuning.loop_unrolling = tuning.loop_interleaving = False  # they triple the code, and gain nothing
        builder = binding.create_pass_builder(self._codegen._tm, tuning)
        builder.getModulePassManager().run(self._final_module, builder)


class _PieceLibrary(_KernelLibrary):
    def _optimize_final_module(self) -> None:
        for function in self._final_module.functions:
            if not function.is_declaration and function.linkage == binding.Linkage.external:
                function.linkage = "available_externally"  # only to be inlined, so it gets no machine code


class _Compiler(compiler.CompilerBase):
    library: ClassVar[type]

    def define_pipelines(self) -> list[Any]:
        pipeline = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
        pipeline.passes = [step for step in pipeline.passes if step[0].__name__ not in _UNUSED]
        pipeline.finalize()
        return [pipeline]

    def compile_extra(self, function: Any) -> Any:
        self.state.library = self.library(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(function)


class PieceCompiler(_Compiler):
    """For a function that is always merged into its callers."""

    library = _PieceLibrary


class BareCompiler(_Compiler):
    """For a kernel that counts no references."""

    library = _KernelLibrary

    def compile_extra(self, function: Any) -> Any:
        collecting = gc.isenabled()
        gc.disable()  # it would go through the compiler's many small objects again and again
        try:
            return super().compile_extra(function)
        finally:
            if collecting:
                gc.enable()

    # Python maps and unmaps memory whenever calls cross the end of a 16 kB block of its stack, which the
    # compiler's do all the time. A large frame opens a block with room for them all.
    compile_extra.__code__ = compile_extra.__code__.replace(co_stacksize=2**16)
