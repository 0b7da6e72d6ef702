"""Machine code for 64-bit ARM, made on any machine."""

import re

import llvmlite.binding as llvm

from tn.numbers.systems.doubles import COMPLEX, REAL
from tn.numbers.systems.exact import Counting, Modular
from tn.numbers.systems.limbs import Limbs
from tn.numbers.systems.multidoubles import Limbed
from tn.numbers.systems.singles import PackedComplex

LINUX, APPLE = ("aarch64-unknown-linux-gnu", "generic"), ("arm64-apple-darwin", "apple-m1")
RINGS = [REAL, COMPLEX, REAL.wide, COMPLEX.wide, Modular(), Counting(), PackedComplex()]
RINGS += [Limbs(1, 3), Limbs(2, 3), Limbed(2, 2), Limbed(3, 1)]


def retargeted(source, triple, processor):
    """The machine, and the LLVM module for it."""
    llvm.initialize_all_targets()
    llvm.initialize_all_asmprinters()
    machine = llvm.Target.from_triple(triple).create_target_machine(
        processor, opt=3, reloc="pic", codemodel="small"
    )
    module = llvm.parse_assembly(re.sub(r'"target-(cpu|features)"="[^"]*"', "", source))
    module.triple, module.data_layout = triple, str(machine.target_data)
    module.verify()
    return machine, module
