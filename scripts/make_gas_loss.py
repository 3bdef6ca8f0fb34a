"""Print orbitbf/model/gas_loss.csv: the ITU-R P.676 gas loss by frequency and elevation."""

from orbitbf.model.propagation import ELEVATIONS_DEG, GRID_HZ, KEPT_UP_TO_HZ, line_by_line_db

print("frequency_hz", *(f"loss_db_at_{angle}_deg" for angle in ELEVATIONS_DEG), sep=",")
for hz in GRID_HZ[GRID_HZ <= KEPT_UP_TO_HZ]:
    *slant_db, zenith_db = line_by_line_db(hz)
    print(round(hz), *(f"{loss:.6g}" for loss in slant_db), f"{zenith_db:.12g}", sep=",")
