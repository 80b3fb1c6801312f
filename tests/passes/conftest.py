import importlib
import sys

import numba
import pytest

KERNEL = "nkstudy.passes.covering.kernel"


class PythonKernel:
    """The kernel as plain Python, in which every index is checked and any function can be watched."""

    def __init__(self, patch):
        self._patch = patch

    def set(self, name, value):
        """Replace something that is named as `module.attribute`."""
        module, attribute = name.split(".")
        self._patch.setattr(sys.modules[f"{KERNEL}.{module}"], attribute, value)

    def get(self, name):
        module, attribute = name.split(".")
        return getattr(sys.modules[f"{KERNEL}.{module}"], attribute)

    def spy(self, name, note):
        """A list that gets `note(result, *arguments)` after each call of a function."""
        function = self.get(name)
        notes = []

        def noting(*arguments):
            result = function(*arguments)
            notes.append(note(result, *arguments))
            return result

        self.set(name, noting)
        return notes

    def end(self):
        """Go back to the compiled kernel."""
        self._patch.undo()


@pytest.fixture
def python_kernel():
    """Swaps in a second copy of the kernel's code, imported as under NUMBA_DISABLE_JIT=1."""
    importlib.import_module(f"{KERNEL}.walk")
    with pytest.MonkeyPatch.context() as patch:
        for name in list(sys.modules):
            if name.startswith(f"{KERNEL}.") and not name.startswith((f"{KERNEL}.arrays", f"{KERNEL}.codes")):
                patch.delitem(sys.modules, name)
                patch.delattr(sys.modules[KERNEL], name.removeprefix(f"{KERNEL}."))
        patch.setattr(numba.config, "DISABLE_JIT", True)
        importlib.import_module(f"{KERNEL}.walk")
        yield PythonKernel(patch)
