import sys


class WithoutFrames:
    @staticmethod
    def find_spec(name, *rest):
        if name in ("numpy", "pandas", "polars"):
            raise ModuleNotFoundError(name)


sys.meta_path.insert(0, WithoutFrames)
