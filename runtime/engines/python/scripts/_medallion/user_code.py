"""Loads the project's modules afresh for one step, and afterwards puts the process back as it was."""

import base64
import gc
import importlib
import importlib.util
import logging
import os
import site
import sys
import warnings
from importlib.machinery import PathFinder, SourceFileLoader


class SourceLoader(SourceFileLoader):
    """Uses no cached bytecode, which would miss an edit that keeps a file's size within the same second."""

    def __init__(self, name, path, source):
        super().__init__(name, path)
        self._source = source

    def get_code(self, fullname):
        source = self.get_data(self.path) if self._source is None else self._source
        return self.source_to_code(source, self.path)


def is_under(path, folders):
    return any(path.startswith(os.path.join(folder, "")) for folder in folders)


class UserCode:
    _has_frozen = False

    def __init__(self, request, warn):
        self._request = request
        self._warn = warn
        # These are the texts that the code version was taken from. The files may have been edited since.
        self._sources = {path: base64.b64decode(text) for path, text in request["sources"].items()}
        self._installed = [os.path.dirname(os.__file__), site.getusersitepackages(), *site.getsitepackages()]
        self._libraries = list(sys.path)

    def is_local(self, path):
        """Whether a file is the project's own, and not part of Python or of an installed package."""
        if path in self._sources:
            return True
        if not os.path.isabs(path) or is_under(path, [*self._installed, os.path.dirname(__file__)]):
            return False
        added = [os.path.abspath(folder) for folder in sys.path if folder not in self._libraries]
        return is_under(os.path.normpath(path), [*self._request["folders"], *added]) and "site-packages" not in path

    def find_spec(self, name, path=None, target=None):
        spec = PathFinder.find_spec(name, path, target)
        if spec is None:
            return None
        if isinstance(spec.loader, SourceFileLoader) and self.is_local(spec.origin):
            if spec.origin not in self._sources:
                file = os.path.relpath(spec.origin, self._request["root"])
                self._warn(
                    f"it imports {file} in a way that cannot be followed, so an edit there will not make the asset "
                    "stale. Use a plain import, or raise version when it changes."
                )
            spec.loader = SourceLoader(name, spec.origin, self._sources.get(spec.origin))
            self._names.add(name)
        elif spec.origin is None and any(map(self.is_local, spec.submodule_search_locations or [])):
            self._names.add(name)
        return spec

    def load(self):
        path, name = self._request["path"], self._request["module"]
        package = name.rpartition(".")[0]
        if package and os.path.join(os.path.dirname(path), "__init__.py") in self._sources:
            importlib.import_module(package)
        if name in sys.modules:
            if getattr(sys.modules[name], "__file__", None) == path:
                return sys.modules[name]
            name += "_step"
        loader = SourceLoader(name, path, self._sources.get(path))
        module = importlib.util.module_from_spec(importlib.util.spec_from_file_location(name, path, loader=loader))
        sys.modules[name] = module
        self._names.add(name)
        loader.exec_module(module)
        return module

    def __enter__(self):
        self._names = set()
        self._environment = dict(os.environ)
        self._logging = (list(logging.root.handlers), logging.root.level)
        self._warnings = warnings.catch_warnings()
        self._warnings.__enter__()
        os.chdir(self._request["root"])
        sys.argv = [self._request["path"]]
        sys.path[:0] = self._request["folders"]
        sys.meta_path.insert(sys.meta_path.index(PathFinder), self)
        importlib.invalidate_caches()

    def __exit__(self, *error):
        sys.meta_path.remove(self)
        sys.path[:] = self._libraries
        for name in self._names:
            sys.modules.pop(name, None)
        for name in set(os.environ) - set(self._environment):
            del os.environ[name]
        os.environ.update(self._environment)
        logging.root.handlers[:], level = self._logging
        logging.root.setLevel(level)
        self._warnings.__exit__(*error)
        # This closes the files that the modules left open. What survives is the libraries', so later searches skip it.
        gc.collect()
        if not UserCode._has_frozen:
            gc.freeze()
            UserCode._has_frozen = True
