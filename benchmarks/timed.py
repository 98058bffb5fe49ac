"""Deblend a saved gather on one thread, and print the least CPU time. It works with any release.

python benchmarks/timed.py GATHER.npz REPEATS '{"iterations": 60}'
"""

import inspect
import json
import sys
import time

sys.path.pop(0)  # this folder, whose modules would hide others

import numpy as np

import seisblend

if __name__ == "__main__":
    saved, seconds = dict(np.load(sys.argv[1])), []
    trace = saved["shots"].shape[-1], float(saved["dt"])
    blending = seisblend.Blending(saved["times"], *trace, start=0, n_record=len(saved["record"]))
    known = {
        key: saved[key]
        for key in inspect.signature(seisblend.deblend).parameters
        if "xy" in key and key in saved
    }
    method = seisblend.methods.Fourier(**json.loads(sys.argv[3]))
    for _ in range(1 + int(sys.argv[2])):  # the first may compile
        began = time.process_time()
        shots = seisblend.deblend(saved["record"], blending, method=method, threads=1, **known).shots
        seconds.append(time.process_time() - began)
    np.save(sys.argv[1] + ".npy", shots)
    print(min(seconds[1:]))
