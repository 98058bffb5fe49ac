"""Callables that compute different things have different digests, and each keeps its own in any process."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from seisblend.digest import digest

HEAD = """
import dataclasses, functools, logging, re, sys, threading, types
import numpy as np

def scale(gather, progress, by=1): return gather * by

class Scale:
    def __init__(self, by): self.by, self.lock, self.me = by, threading.Lock(), self
    def __call__(self, gather, progress): return gather * self.by

class Tensor:
    def __init__(self, values): self.values, self.address = values, id(self)
    def __array__(self, dtype=None, copy=None): return self.values
    detach = cpu = double = lambda self: self
"""
# Each makes `f`, and differs with the digit that stands for K.
KINDS = {
    "partial by name": "f = functools.partial(scale, by=K)",
    "partial by place": "f = functools.partial(scale, K)",
    "partial of a library's": "f = functools.partial([np.sin, np.cos][K - 1])",
    "closure": "f = (lambda by: lambda gather, progress: gather * by)(K)",
    "lambdas on one line": "f = [lambda g, p: g, lambda g, p: -g][K - 1]",
    "default": "by = K\ndef f(gather, progress, by=by): return gather * by",
    "keyword default": "by = K\ndef f(gather, progress, *, by=by): return gather * by",
    "global": "BY = K\ndef f(gather, progress): return [g * BY for g in gather]",
    "helper": "def by(): return K\ndef f(gather, progress): return gather * by()",
    "recursion": "def f(gather, n): return f(gather, n - 1) if n else K",
    "other module": "m = types.ModuleType('m'); m.m, m.BY = m, K\ndef f(g, p): return g * m.BY",
    "function attribute": "def f(gather, progress): return gather * f.by\nf.by = K",
    "callable object": "f = Scale(K)",
    "bound method": "f = Scale(K).__call__",
    "inherited code": "class A:\n def by(self): return K\nclass B(A, Scale): pass\nf = B(1)",
    "static method": "class A(Scale):\n by = staticmethod(lambda: K)\nf = A(1)",
    "property": "class A(Scale):\n more = property(lambda self: K)\nf = A(1)",
    "slots": "@dataclasses.dataclass(slots=True)\nclass A:\n by: int\nf = Scale(A(K))",
    "decorated": "f = functools.wraps(scale)(lambda g, p, by=K: scale(g, p, by))",
    "cached": "f = Scale(functools.cache(lambda: K))",
    "compiled": "import numba\nf = numba.njit(lambda gather, progress: gather * K)",
    "one weight of many": "w = np.zeros(10**5); w[5000] = K; f = Scale(w[::2])",
    "tensor": "f = Scale(Tensor(np.full(3, K)))",
    "nested values": "f = Scale([{'a': {'x', 'y', 'z', K}}, re.compile('a'), logging.getLogger(), sys])",
    "random generator": "f = Scale(np.random.default_rng(K))",
    "long chain": "f = 0\nfor _ in range(3000): f = [f]\nf = Scale([f, K])",
}


def digest_of(kind, k=1):
    namespace = {"__name__": "a_users_module"}
    exec(HEAD + KINDS[kind].replace("K", str(k)), namespace)
    return digest(namespace["f"])


@pytest.mark.parametrize("kind", KINDS)
def test_a_change_shows_and_a_copy_does_not(kind):
    assert digest_of(kind, 1) == digest_of(kind, 1) != digest_of(kind, 2)


def test_another_process_agrees():
    kinds = [kind for kind in KINDS if kind != "compiled"]  # Numba is slow to import
    code = f"from tests.test_digest import digest_of; print(*map(digest_of, {kinds}))"
    other = {"cwd": Path(__file__).parents[1], "env": os.environ | {"PYTHONHASHSEED": "7"}}
    said = subprocess.check_output([sys.executable, "-c", code], text=True, **other)
    assert said.split() == list(map(digest_of, kinds))
