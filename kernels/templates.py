"""Templates: the LLVM instructions that numba emits for a function and its pieces, before optimisation.

A template's arithmetic is final: the multiply–adds are fused here, and LLVM may not round differently. So all
code that is made from one gives the same bits, whatever constants are folded into it and on any number of
lanes. llvmlite cannot edit a module that it has parsed, so templates are rewritten as text.
"""

import re
from collections import Counter
from typing import Any

import llvmlite.binding as llvm

_VALUE = r'%(?:[\w.$-]+|"[^"]*")'
_ARITHMETIC = r"({value}) = {operation} (<(\d+) x double>) ([^,\n]+), ([^,\n]+)$"
_PRODUCT, _SUM = (
    re.compile(_ARITHMETIC.format(value=_VALUE, operation=name), re.MULTILINE)
    for name in ("fmul", "f(?:add|sub)")
)
_DECLARATION = r"(?m)^declare .*$"
_INLINING = "always_inliner", "global_dead_code_eliminate", "sroa", "sccp", "simplify_cfg"
_DEEPEST_CALL = 4  # the entry calls the burst, that the stepper, and that the model


def _run_passes(module: Any, target: Any, *names: str) -> None:
    passes = llvm.create_new_module_pass_manager()
    for name in names:
        getattr(passes, f"add_{name}_pass")()
    passes.run(module, llvm.create_pass_builder(target, llvm.create_pipeline_tuning_options(speed_level=3)))


def optimise(module: Any, target: Any, level: int = 1) -> None:
    """Code on lanes is vectorised already, and what is left of its loops gains nothing from unrolling."""
    options = llvm.create_pipeline_tuning_options(speed_level=level)
    options.loop_vectorization = options.slp_vectorization = options.loop_unrolling = False
    builder = llvm.create_pass_builder(target, options)
    builder.getModulePassManager().run(module, builder)


def template_of(module: Any, target: Any, can_fuse: bool) -> str:
    """These passes know nothing of the width of a vector."""
    _run_passes(module, target, "sroa", "simplify_cfg", *_INLINING, "aggressive_dce")
    return _fused(str(module)) if can_fuse else str(module)


def _fused(text: str) -> str:
    """With each product of lanes whose only use is in a sum fused with it.

    One with a second use stays apart: a catch of all there is must leave exactly 0.
    """
    declarations = set()

    def in_function(body: re.Match[str]) -> str:
        mentions = Counter(re.findall(_VALUE, body[0]))
        factors = {name: pair for name, _, _, *pair in _PRODUCT.findall(body[0]) if mentions[name] == 2}

        def in_sum(found: re.Match[str]) -> str:
            name, vector, width, left, right = found.groups()
            if left not in factors and right not in factors:
                return found[0]
            operands = [*factors[right], left] if right in factors else [*factors[left], right]
            negation, function = "", f"{vector} @llvm.fma.v{width}f64"
            if " = fsub " in found[0]:
                place, negated = 0 if right in factors else 2, f"%negated{found.start()}"
                negation, operands[place] = f"{negated} = fneg {vector} {operands[place]}\n", negated
            declarations.add(f"declare {function}({vector}, {vector}, {vector})")
            return f"{negation}{name} = call {function}({', '.join(f'{vector} {x}' for x in operands)})"

        return _SUM.sub(in_sum, body[0])

    return "\n".join([re.sub(r"(?ms)^define .*?^}", in_function, text), *declarations])


def with_width(text: str, old: int, new: int) -> str:
    """Every vector of that many elements, in types and in the names of LLVM's own functions."""
    text = re.sub(rf"(?<=<){old}(?= x )|(?<=\.v){old}(?=[fi]\d)", str(new), text)
    # A function may now be declared twice.
    return "\n".join([re.sub(_DECLARATION, "", text), *dict.fromkeys(re.findall(_DECLARATION, text))])


def _unrolled(module: Any, target: Any) -> Any:
    """Without any loop whose length is known. The hint goes on every branch, and counts on a loop's last."""
    text = re.sub(r"(?m)^  br [^!\n]*$", r"\g<0>, !llvm.loop !999998", str(module))
    hint = '!999998 = distinct !{!999998, !999999}\n!999999 = !{!"llvm.loop.unroll.full"}'
    module = llvm.parse_assembly(f"{text}\n{hint}")
    for _ in range(2):  # The length of an inner loop may follow from the outer one.
        _run_passes(module, target, "loop_rotate", "loop_unroll", "sccp", "simplify_cfg")
    return llvm.parse_assembly(re.sub(r", !llvm.loop !\d+", "", str(module)))


def folded(templates: list[str], entry: str, target: Any) -> Any:
    """One optimised module, in which the function `entry` has all that it calls inlined."""
    module = llvm.parse_assembly("")
    module.triple, module.data_layout = target.triple, str(target.target_data)
    for template in templates:
        module.link_in(llvm.parse_assembly(template.replace("{ noinline }", "{ alwaysinline }")))
    for value in *module.global_variables, *module.functions:
        if value.is_declaration and value.name.startswith("cfunc."):
            raise LookupError(f"{value.name} has no template")
        if not value.is_declaration and value.name != entry:
            value.linkage = "internal"
            if value.is_function:
                value.add_function_attribute("alwaysinline")
    for _ in range(_DEEPEST_CALL):
        _run_passes(module, target, *_INLINING, "instruction_combine")
    module = _unrolled(module, target)
    optimise(module, target, level=2)  # This level also keeps what was stored in registers.
    return module
