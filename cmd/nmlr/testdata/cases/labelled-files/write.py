"""Writes this folder's files, with scikit-learn and liac-arff."""

from collections.abc import Sequence
from pathlib import Path

import arff
import numpy as np
from sklearn.datasets import dump_svmlight_file

Attribute = tuple[str, Sequence[str]]

rng = np.random.default_rng(1)
x = np.round(rng.normal(size=(40, 6)), 2) * (rng.random((40, 6)) < 0.6)
scores = x @ rng.normal(size=(6, 4)) + rng.normal(size=(40, 4))
tags = (scores > 0.3).astype(int)
x[5], tags[5] = 0, 0
# The test rows lack the first and last features and labels, and have one label each.
x[-6:, [0, -1]] = 0
tags[-6:] = np.eye(4, dtype=int)[[1, 2, 1, 2, 2, 1]]
classes, signs = scores[:, :3].argmax(axis=1) + 1, 2 * tags[:, 1] - 1
arrays = {"x": x, "tags": tags, "classes": classes, "binary": tags[:, 1], "amounts": scores[:, 0].round(3)}
for name, values in arrays.items():
    np.save(f"{name}.npy", values)
np.save("x-test.npy", x[-6:])
np.save("tags-test.npy", tags[-6:])

for origin in (0, 1):
    dump_svmlight_file(x, tags, f"from{origin}.svm", multilabel=True, zero_based=origin == 0, comment="made up")
    dump_svmlight_file(x[-6:], tags[-6:], f"from{origin}-test.svm", multilabel=True, zero_based=origin == 0)
dump_svmlight_file(x, classes, "classes.svm", query_id=np.arange(40) // 4)
dump_svmlight_file(x, signs, "signs.svm")
dump_svmlight_file(x, scores[:, 0].round(3), "amounts.svm")

features: list[Attribute] = [(f"word {j}", "NUMERIC") for j in range(6)]
labels: list[Attribute] = [(f"tag&{j}", ["0", "1"]) for j in range(4)]


def write(name: str, relation: str, attributes: list[Attribute],
          rows: Sequence[Sequence[object]], is_sparse: bool) -> None:
    # A sparse row leaves out a nominal attribute's first level.
    omitted = [0 if kind == "NUMERIC" else kind[0] for _, kind in attributes]
    data = [{j: v for j, v in enumerate(row) if v != omitted[j]} for row in rows] if is_sparse else rows
    Path(name).write_text(arff.dumps({"relation": relation, "attributes": attributes, "data": data}))


numbers, marks = x.tolist(), tags.astype(str).tolist()
last, first = [a + b for a, b in zip(numbers, marks)], [b + a for a, b in zip(numbers, marks)]
write("mulan-train.arff", "mulan", features + labels, last, True)
write("mulan-test.arff", "mulan", features + labels, last[-6:], False)
write("meka-first.arff", "meka: -C 4", labels + features, first, False)
write("meka-last.arff", "meka: -C -4", features + [(name, ["1", "0"]) for name, _ in labels], last, True)
worded = [["abc"[c - 1]] + row for c, row in zip(classes, numbers)]
for name, is_sparse in (("classes-sparse.arff", True), ("classes-dense.arff", False)):
    write(name, "meka: -C 1", [("kind", ["b", "a", "c"]), *features], worded, is_sparse)
Path("mulan.xml").write_text("""<?xml version="1.0" encoding="ISO-8859-1"?>
<labels xmlns="http://mulan.sourceforge.net/labels">
<label name="tag&amp;2"><label name="tag&amp;0"/><label name="tag&amp;3"></label></label>
<label name="tag&amp;1"/>
</labels>
""")
