"""The largest differences from pygac (PATMOS-x) and satpy (EPS), reading the same constructed files."""

import measure
import numpy as np

from support import level1b, scenes
from support.files import read_bands
from support.reference import Pass

with measure.workbench() as (folder, _, run):
    third, counts = dict.fromkeys(range(20), 1), level1b.scene_counts
    gac, lac = Pass(scenes.IBERIA, line_seconds=0.5), Pass(scenes.IBERIA)
    cases = {
        "POD GAC": level1b.write_pod(folder / "pod-gac", level1b.pod_pass(), counts(80, 409)),
        "POD LAC": level1b.write_pod(folder / "pod-lac", level1b.pod_pass(False), counts(80, 2048)),
        "KLM GAC": level1b.write_klm(folder / "klm-gac", gac, counts(80, 409), third=third),
        "KLM LAC": level1b.write_klm(folder / "klm-lac", lac, counts(80, 2048), third=third),
        "EPS": level1b.write_eps(folder / "eps", lac, counts(40, 2048) * 10, third=third),
    }
    real = measure.checkout.ROOT.parent / "shared/data/avhrr/l1b_tirosn_gac"
    if real.is_dir():
        cases["real TIROS-N"] = next(real.glob("NSS*"))
    for name, path in cases.items():
        peer = "satpy" if name == "EPS" else "pygac"
        ours = read_bands(
            run("avhrrimport", INPUT=path, CALIBRATION=int(peer == "pygac"), OUTPUT=folder / "swath.tif")["OUTPUT"]
        )
        measure.run_peer("read_level1b.py", peer, path, folder / "peer.npy")
        theirs = np.load(folder / "peer.npy")
        differences = np.nanmax(np.abs(ours - theirs), axis=(1, 2)).round(3).tolist()
        unlike = np.mean(np.isnan(ours) != np.isnan(theirs))
        print(f"{name} against {peer}, by band (% or K): {differences}; masks differ at {unlike:.2%}")
