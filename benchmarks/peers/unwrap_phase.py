"""snaphu, with its smooth costs, and scikit-image. Saves their results, and prints snaphu's seconds."""

import sys
import time

import numpy as np
import snaphu
from skimage.restoration import unwrap_phase

path, looks = sys.argv[1:]
phase, coherence = np.load(path)
start = time.perf_counter()
unwrapped = snaphu.unwrap(np.exp(1j * phase), coherence, nlooks=float(looks), cost="smooth", init="mcf")[0]
print(time.perf_counter() - start)
np.save(path, [unwrapped, unwrap_phase(phase)])
