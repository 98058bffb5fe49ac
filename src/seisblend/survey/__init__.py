"""From files to gathers and back."""

import lazy_loader

# Not from the stub, which can name only this package's own modules; some of these have moved out.
__getattr__, __dir__, __all__ = lazy_loader.attach(
    __name__,
    submod_attrs={
        "blend": ["blend_files"],
        "compare": ["compare_files", "score_files"],
        "gathers.gather": ["Gather"],
        "opening": ["open_survey"],
        "options": ["ReadOptions"],
        "survey": ["Survey"],
    },
)
