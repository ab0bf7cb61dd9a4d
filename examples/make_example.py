"""Write the synthetic example: 40 genes in four pathways, and six traits, of rank 2."""

from pathlib import Path

import numpy as np
import pandas as pd

HERE = Path(__file__).parent
rng = np.random.default_rng(1)
samples = pd.Index([f"s{i:03}" for i in range(1, 126)], name="sample")
genes = [f"gene{j:02}" for j in range(1, 41)]
pathways = {f"pathway{letter}": genes[10 * k : 10 * k + 10] for k, letter in enumerate("ABCD")}

# The first five genes of each pathway share a factor. Those of A and B drive the traits.
X = pd.DataFrame(rng.standard_normal((len(samples), len(genes))), samples, genes)
for members in pathways.values():
    X[members[:5]] += np.outer(rng.standard_normal(len(samples)), rng.uniform(1, 2, 5))
factors = np.column_stack([X[genes[:5]].mean(axis=1), X[genes[10:15]].mean(axis=1)])
Y = pd.DataFrame(
    factors @ rng.standard_normal((2, 6)) + rng.standard_normal((len(samples), 6)),
    samples,
    [f"trait{k}" for k in range(1, 7)],
)

for name, table in {"X": X[:120], "Y": Y[:120], "X_new": X[120:]}.items():
    table.to_csv(HERE / f"{name}.csv", float_format="%.3f")
pairs = [(gene, name) for name, members in pathways.items() for gene in members]
pd.DataFrame(pairs, columns=["predictor", "group"]).to_csv(HERE / "groups.csv", index=False)
overlapping = pathways | {"pathwayE": genes[3:7] + genes[13:17]}
lines = ["\t".join([name, "synthetic", *members]) for name, members in overlapping.items()]
(HERE / "pathways.gmt").write_text("\n".join(lines) + "\n")
